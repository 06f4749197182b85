// The first page: what needs attention, and the fleet at a glance.

// These hit all of a flight's departures at once, so they are told once and not on each.
const FLIGHT_WIDE = ["run_failed", "stale_data", "stale_limits"];
const ROWS_AT_FIRST = 8, ROWS_MORE = 100, FLIGHTS_ON_A_SCREEN = 24;

function fleetPage(report) {
  const { flights } = report;
  const departures = flights.flatMap((flight) => flight.departures);
  const panels = [departures.some((each) => each.capacity) && loadMap(flights), attention(flights)];
  return [
    el("h1", report.asOf ? `The fleet as of ${dayName(report.asOf)}` : "The fleet"),
    note(`${countOf(flights.length, "flight")}, ${countOf(departures.length, "departure")}.`),
    FLIGHT_WIDE.map((name) => banner(flights, name)),
    flights.length > FLIGHTS_ON_A_SCREEN ? panels.reverse() : panels,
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

function attention(flights) {
  const state = { alert: null, flight: null, rows: ROWS_AT_FIRST };
  const body = el("div");
  const change = (changes) => { Object.assign(state, { rows: ROWS_AT_FIRST }, changes); show(); };
  const button = (text, changes, isPressed) =>
    Object.assign(el("button", text), { onclick: () => change(changes), ariaPressed: isPressed });

  function matching(alert) {
    const isWanted = (each) => (alert ? each.alert === alert : !FLIGHT_WIDE.includes(each.alert));
    return (state.flight ? [state.flight] : flights)
      .flatMap((flight) => flight.departures.map((departure) => ({ flight, departure, alerts: departure.alerts.filter(isWanted) })))
      .filter(({ alerts }) => alerts.length);
  }

  function show() {
    const rank = ({ alerts }) => SEVERITIES.indexOf(alerts[0].severity);
    const found = matching(state.alert).sort((a, b) => rank(a) - rank(b) || a.departure.date.localeCompare(b.departure.date));
    const filters = [null, ...Object.keys(ALERT_NAMES)].map((alert) => {
      const count = matching(alert).length;
      return (count > 0 || !alert) && button(`${ALERT_NAMES[alert] ?? "All"} ${number(count)}`, { alert }, alert === state.alert);
    });
    const rows = found.slice(0, state.rows).map(({ flight, departure, alerts }) => [
      link(departureUrl(flight, departure.date), `${flight.name} · ${dayName(departure.date)}`),
      number(departure.days),
      percent(departure.booked / departure.capacity),
      alerts.map(alertLine),
    ]);
    const rest = found.length - rows.length;
    body.replaceChildren(el("div",
      el("div.row.filters", filters),
      rows.length ? table(["Departure", "#Days out", "#Booked", "Why"], rows) : note("Nothing needs attention."),
      rest > 0 && el("div.row.filters", button(`Show ${number(Math.min(rest, ROWS_MORE))} more`, { rows: state.rows + ROWS_MORE }, null)),
    ));
  }

  show();
  const names = ["All", ...flights.map((flight) => flight.name)];
  const picker = flights.length > 1 && choice("Flight", names, (n) => change({ flight: flights[n - 1], alert: null }));
  return card("Departures that need attention", picker, body);
}

function loadMap(flights) {
  const dates = distinct(flights.flatMap((flight) => flight.departures.map((each) => each.date))).sort();
  const measures = [["Expected load", "expected", 0.4], ["Booked load", "booked", 0]]
    .filter(([, measure]) => flights.some((flight) => flight.departures.some((each) => each[measure] != null)));
  const drawIn = async (node, chosen) => {
    const [title, measure, zmin] = measures[chosen];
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
  return chartCard("Load by departure", "Show", measures.map(([title]) => title), drawIn,
    "Over all legs and cabins. Expected is where the forecast leads under today's limits. Click a departure to open it.");
}

function flightsTable(flights) {
  const rows = flights.map((flight) => {
    const solved = flight.departures.filter((each) => each.stops);
    const load = (rows, measure) => percent(sum(rows.map((each) => each[measure])) / sum(rows.map((each) => each.capacity)));
    return [
      link(departureUrl(flight, flight.departures[0].date), flight.name),
      distinct(solved.map((each) => each.stops.join("-"))).join(", "),
      distinct(solved.map((each) => each.policy)).join(", "),
      number(flight.departures.length),
      load(solved, "booked"),
      load(solved.filter((each) => each.expected != null), "expected"),
      number(flight.departures.filter((each) => each.alerts.length).length),
    ];
  });
  return table(["Flight", "Route", "Policy", "#Departures", "#Booked", "#Expected", "#With alerts"], rows);
}
