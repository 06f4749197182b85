// The page of one flown departure: what it earned, and how its bookings and limits moved.

/** @param {string[]} parts */
async function flownPage([name, date, cabinName]) {
  const found = name && date && (await site.flown(name, date));
  if (!found) return [el("h1", "No such departure"), note("It has no results here. Each run records the departures that have flown.")];
  const cabin = found.cabins.find((each) => each.cabin === cabinName) ?? found.cabins.toSorted((a, b) => lostIn(b) - lostIn(a) || b.revenue - a.revenue)[0];
  const tab = (each) => Object.assign(link(flownUrl(name, date, each.cabin), `Cabin ${each.cabin}`), { ariaCurrent: each === cabin ? "true" : null });
  const titled = (title) => `${title}, cabin ${cabin.cabin}`, sold = (each) => sum(each.sales.map(([, seats]) => seats));
  const ods = distinct(cabin.classes.map((each) => each.od)).sort().map((od) => cabin.classes.filter((each) => each.od === od));
  const closedDays = (each) => sum(each.closed.map(([first, last]) => first - last + 1));
  const weights = ods.map((od) => sum(od.map((each) => each.fare * (1 + closedDays(each)))) * sum(od.map(sold))), odNames = ods.map(([each]) => each.od);
  const loads = cabin.legs.map((leg) => sum(leg.sales) / Math.max(leg.capacity, 1));
  const hasLimits = cabin.classes.some((each) => each.limits.length > 0), biggest = weights.indexOf(Math.max(...weights));
  return [
    el("div.row.spread", el("h1", `${name} on ${dayName(date)}`), link("#results", "All results")),
    note(`It has flown${found.isControl ? ", in a trial's control arm: seatline's limits were solved, and not applied" : ""}.`),
    resultTiles(found.total),
    note(found.estimatesNote),
    found.cabins.length > 1 && [
      card("By cabin", null, pagedTable([wordColumn("Cabin", (row) => row.cabin), ...resultColumns()], found.cabins, {})),
      el("div.row.tabs", found.cabins.map(tab)),
    ],
    el("div.pair",
      cabin.legs.length > 0 && chartCard(titled("Booking curve"), "Leg", cabin.legs.map((leg) => leg.ends.join("-")),
        (node, n) => drawCurve(node, cabin.legs[n], { days: 0 }), "Usual is the mean of up to 12 earlier departures on this weekday.", loads.indexOf(Math.max(...loads))),
      ods.length > 0 && chartCard(titled("Sales and closures"), "OD", odNames, (node, n) => drawSales(node, ods[n]),
        "A dot is a day's sales that were not cancelled. A bar shows when the class was closed or a leg was full.", biggest)),
    hasLimits
      ? chartCard(titled("Limits over the reading dates"), "OD", odNames, (node, n) => drawFlownLimits(node, ods[n]), "A limit counts seats still to be sold, so it falls as they sell.", biggest)
      : card(titled("Limits"), null, note("seatline stored no limits for this departure. seatline backfill works out those that it would have set.")),
    found.overrides.length > 0 && card("Overrides", null, table(["Override", "Scope", "In force", "Reason"],
      found.overrides.map((each) => [`${each.id}: ${each.what}`, each.scope, each.period, [each.reason, each.author].filter(Boolean).join(", by ")]))),
  ];
}

function drawSales(node, classes) {
  const points = classes.flatMap((each, row) => each.sales.map(([days, seats]) => ({ days, seats, row })));
  const spells = classes.flatMap((each, row) => each.closed.map(([first, last]) => ({ first, last, row })));
  const most = Math.max(4, ...points.map((each) => each.seats));
  // The chart opens after the first tenth of the sales. A double click shows them all.
  const start = 1.1 * Math.max(points.map((each) => each.days).sort((a, b) => b - a)[Math.floor(points.length / 10)] ?? 0, 14);
  draw(node, [
    {
      name: "Closed", type: "bar", orientation: "h", width: 0.6, marker: { color: "#f3c9a8" }, y: spells.map((each) => each.row),
      base: spells.map((each) => each.last - 0.5), x: spells.map((each) => each.first - each.last + 1),
      hovertext: spells.map((each) => `Closed from ${each.first} to ${each.last} days out`), hoverinfo: "text",
    },
    {
      name: "Seats sold", mode: "markers", x: points.map((each) => each.days), y: points.map((each) => each.row),
      marker: { color: BLUE, opacity: 0.75, size: points.map((each) => 16 * Math.sqrt(Math.max(each.seats / most, 0.08))) },
      hovertext: points.map((each) => `${countOf(each.seats, "seat")}, ${countOf(each.days, "day")} out`), hoverinfo: "text",
    },
  ], {
    x: { title: DAYS_AXIS.title, range: [start, -0.03 * start] }, barmode: "overlay", showlegend: true, height: Math.max(320, 90 + 22 * classes.length),
    y: { title: "Class and fare", tickvals: classes.map((_, n) => n), ticktext: classes.map((each) => plain(`${each.name} ${amount(each.fare)}`)), range: [classes.length - 0.5, -0.5] },
  });
}

function drawFlownLimits(node, classes) {
  const days = distinct(classes.flatMap((each) => each.limits.map(([lead]) => lead))).sort((a, b) => b - a);
  const history = days.map((lead) => ({ days: lead, limit: classes.map((each) => each.limits.find(([at]) => at === lead)?.[1] ?? null) }));
  drawHistory(node, { classes: classes.map(({ name }, position) => ({ name, position })) }, history);
}
