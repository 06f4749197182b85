// A departure's legs: the route, the seats, and the booking curve.

const Z_80 = 1.2816;

function route({ stops, legs }) {
  const load = (leg) => (leg.capacity ? percent(leg.booked / leg.capacity) : "no seats");
  return el("div.route", stops.map((stop, n) => [n > 0 && el("span", load(legs[n - 1])), el("b", stop)]));
}

/** @param {HTMLElement} node @param {Leg[]} legs @param {string[]} names */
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

/** @param {HTMLElement} node @param {Leg} leg @param {Pick<Departure, "days">} departure */
function drawCurve(node, leg, departure) {
  let total = 0;
  const booked = (leg.sales ?? []).map((seats) => { total += seats; return total; }), days = booked.map((_, n) => leg.firstLead - n);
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
  if (leg.usual?.[0].length) traces.push(line("Usual", leg.usual[0], leg.usual[1], { color: GREY, width: 1.5, dash: "dot" }));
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

/** A leg's local passengers, then its journeys. @param {Leg} leg @param {string} name */
function trafficTable(leg, name) {
  const { booked, toCome, localToCome, feeders } = leg.connecting;
  const rest = (total, key) => Math.max(total - feeders.reduce((sum, each) => sum + (each[key] ?? 0), 0), 0);
  const [otherBooked, otherToCome] = [rest(booked, "booked"), rest(toCome, "toCome")];
  const rows = [
    ["Local", name, leg.booked - booked, number(localToCome, 1)],
    ...feeders.map((each) => [each.name, each.route, each.booked, number(each.toCome, 1)]),
    ...(otherBooked || otherToCome >= 1 ? [["Other journeys", "", otherBooked, number(otherToCome, 1)]] : []),
  ];
  return [
    el("p", `Leg ${name}: ${booked} of the ${leg.booked} booked change planes.`),
    table(["Itinerary", "Route", "#Booked", "#Still to be asked for"], rows),
  ];
}
