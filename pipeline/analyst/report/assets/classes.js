// A departure's classes: their limits now and over time, and willingness to pay.

/** @param {Od[]} ods @param {(od: Od, fareClass: FareClass) => void} onClick */
function classGrid(ods, onClick) {
  const fares = new Map();
  for (const od of ods) for (const each of od.classes) fares.set(each.name, [...(fares.get(each.name) ?? []), each.fare / (od.classes[0].fare || 1)]);
  const level = (name) => sum(fares.get(name)) / fares.get(name).length;
  const names = [...fares.keys()].sort((a, b) => level(b) - level(a));
  const cell = (od, each) => {
    if (!each) return el("td");
    const marks = each.effects.length > 0 && el("small", `override ${each.effects.map(({ id }) => id).join(", ")}`);
    const open = button([
      each.limit ? el("b", number(each.limit)) : "closed", el("small", amount(each.fare)),
      each.booked != null && el("small.booked", `${number(each.booked)} booked`), marks,
    ], () => onClick(od, each));
    open.ariaLabel = `${od.name} ${each.name}: ${each.limit ? `limit ${each.limit}` : "closed"}`;
    return el(`td.${each.limit ? "open" : "closed"}${marks ? ".overridden" : ""}`, open);
  };
  const rows = ods.map((od) => el("tr", el("th", od.name), names.map((name) => cell(od, od.classes.find((each) => each.name === name)))));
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
