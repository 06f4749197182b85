// The first page: what needs attention, and the fleet at a glance.

const FLIGHTS_ON_A_MAP = 25; // about a screenful

async function fleetPage() {
  const flights = await site.flights(), departures = flights.flatMap((flight) => flight.departures);
  const asOf = flights.map((each) => each.asOf).filter(Boolean).sort().at(-1);
  return [
    el("div.row.spread", el("h1", asOf ? `The fleet as of ${dayName(asOf)}` : "The fleet"), site.tools.fleet(flights)),
    note(`${countOf(flights.length, "flight")}, ${countOf(departures.length, "departure")}.`),
    holdsCard(flights),
    distinct(flights.flatMap((each) => Object.keys(each.faults))).sort().map((name) => banner(flights, name)),
    moneyTiles(departures),
    worklist(flights),
    departures.some((each) => each.capacity) && loadMap(flights),
    flights.length > 0 && card("Flights", null, later(afterPaint().then(() => flightsTable(flights)))),
    later(site.overrides().then((overrides) => overrides.length > 0 && card("Overrides", null, overridesTable(overrides)))),
  ];
}

/** @param {Flight[]} flights */
function banner(flights, name) {
  const hit = flights.filter((each) => name in each.faults);
  const names = hit.length === flights.length ? "every flight" : hit.map((each) => each.name).join(", ");
  return el("p.banner", el("b", `${alertName(name)} on ${names}. `), hit[0].faults[name]);
}

/** @param {Flight[]} fleet */
function loadMap(fleet) {
  const measures = [{ title: "Expected load", measure: "expected", zmin: 0.4 }, { title: "Booked load", measure: "booked", zmin: 0 }]
    .filter(({ measure }) => fleet.some((flight) => flight.departures.some((each) => each[measure] != null)));
  const groups = fleet.flatMap((_, n) => (n % FLIGHTS_ON_A_MAP ? [] : [fleet.slice(n, n + FLIGHTS_ON_A_MAP)]));
  const chosen = { measure: 0, group: 0 }, scale = el("div.row.note");
  const drawIn = async (node) => {
    const { title, measure, zmin } = measures[chosen.measure], flights = groups[chosen.group];
    const dates = distinct(flights.flatMap((flight) => flight.departures.map((each) => each.date))).sort();
    const z = flights.map((flight) => dates.map((date) => {
      const departure = flight.byDate.get(date);
      return departure?.capacity && departure[measure] != null ? departure[measure] / departure.capacity : null;
    }));
    fill(scale, `${title}: ${percent(zmin)}`, el("span.scale"), "100%");
    const names = flights.map((flight) => plain(flight.name));
    const cells = {
      type: "heatmap", x: dates, y: flights.map((_, row) => row), z, zmin, zmax: 1, colorscale: "Viridis",
      xgap: dates.length < 150 ? 1 : 0, ygap: 2, hoverongaps: false, text: names.map((name) => dates.map(() => name)),
      hovertemplate: "%{text}, %{x|%a %Y-%m-%d}: %{z:.0%}<extra></extra>",
      showscale: false, // Plotly's own sets a style attribute, which the workbench's content policy forbids
    };
    await draw(node, [cells], {
      x: { title: "Departure date", type: "date", showgrid: false },
      y: { title: "Flight", tickvals: cells.y, ticktext: names, autorange: "reversed", showgrid: false },
      height: 80 + Math.max(16 * flights.length, 90),
      margin: { l: 10, r: 10, t: 12, b: 10 },
    });
    node.removeAllListeners("plotly_click");
    node.on("plotly_click", ({ points: [{ pointIndex: [row, column] }] }) => {
      if (flights[row].byDate.has(dates[column])) location.hash = departureUrl(flights[row].name, dates[column]);
    });
  };
  const map = chart(drawIn);
  const picker = (label, name, texts) => texts.length > 1 && choice(label, texts, (n) => { chosen[name] = n; site.loadCharts().then(() => drawIn(map)); });
  return card("Load by departure",
    el("div.row",
      picker("Flights", "group", groups.map((each) => `${each[0].name} to ${each.at(-1).name}`)),
      picker("Show", "measure", measures.map(({ title }) => title))),
    map, scale, note("Over all legs and cabins. Expected is where the forecast leads under today's limits. Click a departure to open it."));
}

/** @param {Flight[]} flights */
function flightsTable(flights) {
  const rows = flights.map((flight) => ({ flight, money: moneyOf(flight.departures) }));
  const about = ({ routes, policies }) => [...routes.map((stops) => stops.join("-")), ...policies].join(", ");
  return pagedTable([
    { title: "Flight", value: ({ flight }) => flight.name, cell: ({ flight }) => [link(departureUrl(flight.name, flight.departures[0].date), flight.name), el("small", about(flight))] },
    ...moneyColumns(),
    numberColumn("Departures", ({ flight }) => flight.departures.length),
    numberColumn("With alerts", ({ flight }) => flight.departures.filter((each) => each.alerts.length).length),
  ], rows, {});
}
