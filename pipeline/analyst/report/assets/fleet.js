// The first page: what needs attention, and the fleet at a glance.

const FLIGHTS_ON_A_MAP = 25; // about a screenful

function fleetPage(report) {
  const { flights } = report;
  const departures = flights.flatMap((flight) => flight.departures);
  return [
    el("h1", report.asOf ? `The fleet as of ${dayName(report.asOf)}` : "The fleet"),
    note(`${countOf(flights.length, "flight")}, ${countOf(departures.length, "departure")}.`),
    FLIGHT_WIDE.map((name) => banner(flights, name)),
    moneyTiles(departures),
    worklist(report),
    departures.some((each) => each.capacity) && loadMap(flights),
    card("Flights", null, flightsTable(flights)),
    report.overrides.length > 0 && card("Overrides", null, overridesTable(report.overrides, { State: overrideState })),
  ];
}

function overrideState({ state, isApplied }) {
  if (isApplied === (state === "in force")) return state;
  return `${state}, but ${isApplied ? "still" : "not"} in these limits`;
}

function banner(flights, name) {
  const hit = flights.map((flight) => [flight.name, flight.alerts.find((each) => each.alert === name)]).filter(([, found]) => found);
  const names = hit.length === flights.length ? "every flight" : hit.map(([flight]) => flight).join(", ");
  return hit.length > 0 && el("p.banner", el("b", `${ALERT_NAMES[name]} on ${names}. `), hit[0][1].message);
}

function loadMap(fleet) {
  const dates = distinct(fleet.flatMap((flight) => flight.departures.map((each) => each.date))).sort();
  const measures = [["Expected load", "expected", 0.4], ["Booked load", "booked", 0]]
    .filter(([, measure]) => fleet.some((flight) => flight.departures.some((each) => each[measure] != null)));
  const groups = fleet.flatMap((_, n) => (n % FLIGHTS_ON_A_MAP ? [] : [fleet.slice(n, n + FLIGHTS_ON_A_MAP)]));
  const chosen = { measure: 0, group: 0 };
  const drawIn = async (node) => {
    const [title, measure, zmin] = measures[chosen.measure], flights = groups[chosen.group];
    const z = flights.map((flight) => dates.map((date) => {
      const departure = flight.byDate.get(date);
      return departure?.capacity && departure[measure] != null ? departure[measure] / departure.capacity : null;
    }));
    const names = flights.map((flight) => plain(flight.name));
    const cells = {
      type: "heatmap", x: dates, y: flights.map((_, row) => row), z, zmin, zmax: 1, colorscale: "Viridis",
      xgap: dates.length < 150 ? 1 : 0, ygap: 2, hoverongaps: false, text: names.map((name) => dates.map(() => name)),
      hovertemplate: "%{text}, %{x|%a %Y-%m-%d}: %{z:.0%}<extra></extra>",
      colorbar: { title: { text: title, side: "right" }, tickformat: ".0%", thickness: 12, outlinewidth: 0, ypad: 0 },
    };
    await draw(node, [cells], {
      x: { title: "Departure date", type: "date", showgrid: false },
      y: { title: "Flight", tickvals: cells.y, ticktext: names, autorange: "reversed", showgrid: false },
      height: 80 + Math.max(16 * flights.length, 90),
      margin: { l: 10, r: 10, t: 12, b: 10 },
    });
    node.removeAllListeners("plotly_click");
    node.on("plotly_click", ({ points: [{ pointIndex: [row, column] }] }) => {
      if (flights[row].byDate.has(dates[column])) location.hash = departureUrl(flights[row], dates[column]);
    });
  };
  const map = chart(drawIn);
  const picker = (label, name, texts) => texts.length > 1 && choice(label, texts, (n) => { chosen[name] = n; drawIn(map); });
  return card("Load by departure",
    el("div.row",
      picker("Flights", "group", groups.map((each) => `${each[0].name} to ${each.at(-1).name}`)),
      picker("Show", "measure", measures.map(([title]) => title))),
    map, note("Over all legs and cabins. Expected is where the forecast leads under today's limits. Click a departure to open it."));
}

function flightsTable(flights) {
  const rows = flights.map((flight) => {
    const solved = flight.departures.filter((each) => each.stops);
    return {
      flight, money: moneyOf(solved), alerted: flight.departures.filter((each) => each.alerts.some(({ alert }) => !FLIGHT_WIDE.includes(alert))).length,
      about: distinct([...solved.map((each) => each.stops.join("-")), ...solved.map((each) => each.policy)]).join(", "),
    };
  });
  const count = (title, value) => ({ title, isNumber: true, value, cell: (row) => number(value(row)) });
  return pagedTable([
    { title: "Flight", value: ({ flight }) => flight.name, cell: ({ flight, about }) => [link(departureUrl(flight, flight.departures[0].date), flight.name), el("small", about)] },
    ...moneyColumns(),
    count("Departures", ({ flight }) => flight.departures.length),
    count("With alerts", (row) => row.alerted),
  ], rows, {});
}
