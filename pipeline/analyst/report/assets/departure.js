// The page of one departure.

const Z_80 = 1.2816;

function departurePage(report, flight, departure, detail) {
  const own = detail.departures?.[departure.date];
  const state = own && (departure.isPublished ? "Published limits" : "The last stored limits");
  return [
    el("div.row.spread", el("h1", `${flight.name} on ${dayName(departure.date)}`), pickers(report, flight, departure)),
    own && note(`${state}, as of ${departure.asOf}: ${countOf(departure.days, "day")} before departure (${departure.run}, ${departure.policy}).`),
    moneyTiles([departure]),
    departure.alerts.length > 0 && card("Alerts", null, departure.alerts.map(alertLine)),
    own?.cabins.map((cabin) => cabinCards(report, flight, departure, cabin, odsOf(cabin, own, detail.odfs), own)),
    detail.curves?.length > 0 && sellUpCard(detail.curves),
  ];
}

function pickers(report, flight, departure) {
  const go = (to, date) => {
    const nearest = to.departures.find((each) => each.date >= date) ?? to.departures.at(-1);
    location.hash = departureUrl(to, nearest.date);
  };
  const dates = flight.departures.map((each) => each.date), at = dates.indexOf(departure.date);
  return el("div.row",
    choice("Flight", report.flights.map((each) => each.name), (n) => go(report.flights[n], departure.date), report.flights.indexOf(flight)),
    choice("Date", dates.map(dayName), (n) => go(flight, dates[n]), at),
    at > 0 && link(departureUrl(flight, dates[at - 1]), "Previous"),
    at + 1 < dates.length && link(departureUrl(flight, dates[at + 1]), "Next"),
  );
}

// The cabin's ODs along the route, each with its classes from the dearest down.
function odsOf(cabin, own, odfs) {
  const ods = new Map();
  own.limits.odf.forEach((odf, position) => {
    const [cabinName, origin, destination, name] = odfs[odf];
    if (cabinName !== cabin.cabin) return;
    const key = JSON.stringify([origin, destination]);
    if (!ods.has(key)) ods.set(key, { origin, destination, name: `${origin}-${destination}`, classes: [] });
    const values = Object.fromEntries(Object.entries(own.limits).map(([column, all]) => [column, all[position]]));
    const effects = own.effects.filter(([of]) => of === odf).map(([, id, without, conflict]) => ({ id, without, conflict }));
    ods.get(key).classes.push({ ...values, name, position, effects });
  });
  for (const od of ods.values()) od.classes.sort((a, b) => b.fare - a.fare || a.odf - b.odf);
  const place = (od) => cabin.stops.indexOf(od.origin) * cabin.stops.length + cabin.stops.lastIndexOf(od.destination);
  return [...ods.values()].sort((a, b) => place(a) - place(b));
}

function cabinCards(report, flight, departure, cabin, ods, own) {
  const titled = (title) => (own.cabins.length > 1 ? `${title}, cabin ${cabin.cabin}` : title);
  const legNames = cabin.legs.map((_, n) => `${cabin.stops[n]}-${cabin.stops[n + 1]}`);
  const loads = cabin.legs.map((leg) => (leg.expected ?? leg.booked) / Math.max(leg.capacity, 1));
  const alerted = (names) => names.indexOf(departure.alerts.map((each) => `${each.origin}-${each.destination}`).find((name) => names.includes(name)));
  const firstLeg = alerted(legNames) >= 0 ? alerted(legNames) : loads.indexOf(Math.max(...loads));
  const odNames = ods.map((od) => od.name);
  const touched = (override) => ods.flatMap((od) => od.classes.flatMap((each) => each.effects
    .filter(({ id }) => id === override.id)
    .map(({ without, conflict }) => el("div", `${od.name} ${each.name}: ${each.limit} (${without})`, conflict && `. Not met: ${conflict}`))));
  const overrides = report.overrides.filter((each) => touched(each).length);
  return [
    el("div.pair",
      card(titled("Route and load"), null, route(cabin), chart((node) => drawLegs(node, cabin.legs, legNames))),
      chartCard(titled("Booking curve"), "Leg", legNames, (node, n) => drawCurve(node, cabin.legs[n], departure),
        "The forecast takes off cancellations and adds the demand still to come, were every class open, so it can pass the capacity. Usual is the mean of up to 12 earlier departures on this weekday, moved to this season where last year is known.",
        firstLeg)),
    cabin.legs.some((leg) => leg.authorized !== leg.capacity) && card(titled("Overbooking"), null, table(
      ["Leg", "#Seats", "#Authorised", "#Booked", "#Expected to fly, of those", "#Expected denied"],
      cabin.legs.map((leg, n) => [legNames[n], leg.capacity, leg.authorized, leg.booked, percent(leg.showRate, 1), number(leg.denied, 2)]))),
    card(titled("Open and closed classes"), null, classGrid(ods),
      note("The booking limit, and below it the fare and the seats booked. Point at a class for its forecast; seatline explain gives the reasons.")),
    departure.isPublished && ods.length > 0 && commandCard(titled("Close a class"), flight, departure, ods),
    overrides.length > 0 && card(titled("Overrides"), null, overridesTable(overrides, { "Limit (with no overrides)": touched })),
    chartCard(titled("Limits over the reading dates"), "OD", odNames, (node, n) => drawHistory(node, ods[n], own.history),
      own.history.length > 1 ? "A limit counts seats still to be sold, so it falls as they sell."
        : "Only one date is stored so far. Later runs add theirs, and seatline backfill adds the earlier ones.",
      Math.max(alerted(odNames), 0)),
  ];
}

function route({ stops, legs }) {
  const load = (leg) => (leg.capacity ? percent(leg.booked / leg.capacity) : "no seats");
  return el("div.route", stops.map((stop, n) => [n > 0 && el("span", load(legs[n - 1])), el("b", stop)]));
}

function drawLegs(node, legs, names) {
  const y = legs.map((_, n) => n);
  const bar = (name, color, x) => ({ name, x, y, type: "bar", orientation: "h", width: legs.length > 1 ? 0.6 : 0.3, marker: { color }, hovertemplate: "%{x:.0f}" });
  const toSell = legs.map((leg) => Math.max((leg.expected ?? 0) - leg.booked, 0));
  const isForecast = legs[0].expected != null;
  draw(node, [
    bar("Booked", BLUE, legs.map((leg) => leg.booked)),
    ...(isForecast ? [bar("Expected on top", SKY, toSell)] : []),
    bar(isForecast ? "Expected empty" : "Unsold", "#dde3e9", legs.map((leg, n) => Math.max(leg.capacity - leg.booked - toSell[n], 0))),
    { name: "Capacity", x: legs.map((leg) => leg.capacity), y, mode: "markers", hovertemplate: "%{x}", marker: { symbol: "line-ns", size: 22, line: { width: 2, color: INK } } },
  ], {
    x: { title: "Seats", rangemode: "tozero" },
    y: { title: "Leg", tickvals: y, ticktext: names.map(plain), range: [legs.length - 0.5, -0.5], showgrid: false },
    barmode: "stack", hovermode: "y unified", height: Math.max(300, 90 + 26 * legs.length),
  });
}

function drawCurve(node, leg, departure) {
  let total = 0;
  const booked = (leg.sales ?? []).map((seats) => (total += seats)), days = booked.map((_, n) => leg.firstLead - n);
  const traces = [line("Booked", days, booked, { color: BLUE, width: 2.5 })];
  if (leg.demand) {
    const [leads, mean, sd] = leg.demand, x = [departure.days, ...leads];
    const path = (z) => [leg.booked, ...mean.map((seats, n) => Math.max(leg.booked + seats + z * sd[n], 0))];
    traces.push(
      line("Forecast", x, path(0), { color: ORANGE, width: 2, dash: "dash" }),
      line("10% point", x, path(-Z_80), { width: 0 }, { showlegend: false }),
      line("80% band", x, path(Z_80), { width: 0 }, { fill: "tonexty", fillcolor: "rgba(230, 159, 0, 0.22)", hovertemplate: "%{y:.0f}<extra>90% point</extra>" }),
    );
  }
  if (leg.usual?.[0].length) traces.push(line("Usual", ...leg.usual, { color: GREY, width: 1.5, dash: "dot" }));
  // The chart opens after the long flat start. A double click shows it all.
  const busy = days[booked.findIndex((seats) => seats >= 0.2 * total)] ?? 0;
  const start = Math.max(busy, 1.2 * departure.days, 14) * 1.1;
  traces.push(line("Capacity", [Math.max(start, leg.firstLead ?? 0), -1], [leg.capacity, leg.capacity], { color: INK, width: 1 }));
  draw(node, traces, {
    x: { title: DAYS_AXIS.title, range: [start, -1] },
    y: { title: "Seats on the leg", rangemode: "tozero", hoverformat: ".0f" },
    hovermode: "x unified",
  });
}

function classGrid(ods) {
  const fares = new Map();
  for (const od of ods) for (const each of od.classes) fares.set(each.name, [...(fares.get(each.name) ?? []), each.fare / (od.classes[0].fare || 1)]);
  const level = (name) => sum(fares.get(name)) / fares.get(name).length;
  const names = [...fares.keys()].sort((a, b) => level(b) - level(a));
  const cell = (each) => {
    if (!each) return el("td");
    const marks = each.effects.length > 0 && el("small", `override ${each.effects.map(({ id }) => id).join(", ")}`);
    const node = el(`td.${each.limit ? "open" : "closed"}${marks ? ".overridden" : ""}`,
      each.limit ? el("b", number(each.limit)) : "closed", el("small", number(each.fare, each.fare % 1 ? 2 : 0)),
      each.booked != null && el("small.booked", `${number(each.booked)} booked`), marks);
    node.title = `Demand still to come: ${each.mean} ± ${each.sd} seats (${each.method})`;
    return node;
  };
  const rows = ods.map((od) => el("tr", el("th", od.name), names.map((name) => cell(od.classes.find((each) => each.name === name)))));
  const head = names.map((name) => Object.assign(el("th", name), { style: `width: ${90 / names.length}%` }));
  const all = ods.flatMap((od) => od.classes), booked = (name) => sum(all.filter((each) => each.name === name).map((each) => each.booked));
  const totals = all.every((each) => each.booked != null) && el("tfoot", el("tr", el("th", "Booked"), names.map((name) => el("td", number(booked(name))))));
  return el("div.scroll", el("table.classes", el("thead", el("tr", el("th", "OD"), head)), el("tbody", rows), totals));
}

function drawHistory(node, od, history) {
  const x = history.map((reading) => reading.days);
  const traces = od.classes.map((each, n) => ({
    name: plain(each.name), x, y: history.map((reading) => reading.limit[each.position]), mode: "lines+markers", cliponaxis: false,
    line: { color: SERIES[n % SERIES.length], width: 1.5 }, marker: { symbol: SYMBOLS[n % SYMBOLS.length], size: 7 },
  }));
  draw(node, traces, {
    x: { ...DAYS_AXIS, ...(x.length < 6 && { tickvals: x }) },
    y: { title: "Booking limit, seats", rangemode: "tozero" },
    hovermode: "x unified", showlegend: true,
  });
}

function sellUpCard(rows) {
  const nameOf = (row) => `${row.origin}-${row.destination}, cabin ${row.cabin}${row.family === "*" ? "" : `, ${row.family}`}`;
  const names = distinct(rows.map(nameOf));
  const drawOne = (node, n) => {
    const own = rows.filter((row) => nameOf(row) === names[n]);
    const traces = [0, 14, 63].flatMap((days, at) => {
      const points = own.filter((row) => row.days_to_departure === days), color = SERIES[at];
      const trace = (name, column, style, more) => line(name, points.map((row) => row.fare), points.map((row) => row[column]), style, more);
      const band = { showlegend: false, hoverinfo: "skip" };
      return [
        trace("", "low_80", { width: 0 }, band),
        trace("", "high_80", { width: 0 }, { ...band, fill: "tonexty", fillcolor: `${color}33` }),
        trace(days ? `${days} days out` : "Departure day", "share", { color, width: 2 }, { mode: "lines+markers" }),
      ];
    });
    draw(node, traces, { x: { title: "Fare" }, y: { title: "Share who would pay it", tickformat: ".0%", rangemode: "tozero" }, hovermode: "x unified" });
  };
  return chartCard("Willingness to pay", "Family", names, drawOne,
    `Of those who would buy at the usual lowest fare, with 80% bands, before any override. Method: ${rows[0].method}.`);
}
