// Every departure in one table, those with most money at stake first.

// These hit all of a flight's departures at once, so they are told once and not on each.
const FLIGHT_WIDE = ["run_failed", "stale_data", "stale_limits"];
// Kept here, so that the list is as it was left on coming back from a departure.
const worklistState = { search: "", flight: "", market: "", from: "", to: "", alert: "" };

function worklistRows(flights) {
  const rows = flights.flatMap((flight) => flight.departures.map((departure) => {
    const alerts = departure.alerts.filter((each) => !FLIGHT_WIDE.includes(each.alert)), stops = departure.stops ?? [];
    const stakes = alerts.map((each) => each.atStake).filter((each) => each != null);
    const markets = stops.flatMap((origin, n) => stops.slice(n + 1).map((destination) => `${origin}-${destination}`));
    return {
      flight, departure, alerts, markets, route: stops.join("-"), money: moneyOf([departure]),
      atStake: stakes.length ? Math.max(...stakes) : null, // not their sum: alerts often concern the same seats
      severity: alerts.length ? Math.min(...alerts.map((each) => SEVERITIES.indexOf(each.severity))) : null,
      words: [flight.name, dayName(departure.date), ...markets, ...alerts.map(alertText)].join(" ").toLowerCase(),
    };
  }));
  const severity = (row) => row.severity ?? SEVERITIES.length;
  return rows.sort((a, b) => (b.atStake ?? 0) - (a.atStake ?? 0) || severity(a) - severity(b) || (b.money.toCome ?? 0) - (a.money.toCome ?? 0));
}

function matching(rows, { search, flight, market, from, to, alert }) {
  const words = search.toLowerCase().split(/\s+/);
  return rows.filter((row) => (!flight || row.flight.name === flight)
    && (!market || row.markets.includes(market))
    && (!from || row.departure.date >= from) && (!to || row.departure.date <= to)
    && (!alert || hasAlert(row, alert))
    && words.every((word) => row.words.includes(word)));
}

const hasAlert = (row, name) => (name === "any" ? row.alerts.length > 0 : row.departure.alerts.some((each) => each.alert === name));

function worklist(report) {
  const rows = (report.worklist ??= worklistRows(report.flights)), state = worklistState, body = el("div");
  const reasons = (row) => row.departure.alerts.filter((each) => each.alert === state.alert || row.alerts.includes(each));
  const columns = [
    {
      title: "Departure", value: ({ flight, departure }) => `${departure.date} ${flight.name}`,
      cell: ({ flight, departure, route }) => [
        link(departureUrl(flight, departure.date), `${flight.name} · ${dayName(departure.date)}`),
        route && el("small", `${route}, ${countOf(departure.days, "day")} out`),
      ],
    },
    { title: "At stake", isNumber: true, value: (row) => row.atStake, cell: (row) => row.atStake != null && el("b", number(row.atStake)) },
    ...moneyColumns(),
    { title: "Why", value: (row) => row.severity, cell: (row) => fewAlerts(reasons(row)) },
  ];
  const show = () => {
    const found = matching(rows, state);
    body.replaceChildren(found.length ? pagedTable(columns, found, state) : note("No departure matches."));
  };
  const field = (label, name, node) => el("label", `${label} `, Object.assign(node, {
    ariaLabel: label, value: state[name], oninput: () => { Object.assign(state, { [name]: node.value, start: 0 }); show(); },
  }));
  const input = (type) => Object.assign(el("input"), { type });
  const select = (values, texts = values) => el("select", new Option("All", ""), values.map((value, n) => new Option(texts[n], value)));
  const counts = ["any", ...distinct([...Object.keys(ALERT_NAMES), ...report.flights.flatMap((flight) => flight.alerts.map((each) => each.alert))])]
    .map((name) => [name, rows.filter((row) => hasAlert(row, name)).length]).filter(([name, count]) => count || name === "any");
  const download = Object.assign(el("button", "Download CSV"), {
    onclick: () => saveCsv("departures.csv", sortedBy(matching(rows, state), columns[state.column], state.direction).map((row) => csvRow(row, reasons(row)))),
  });
  show();
  return card("Departures that need attention", download,
    el("div.row.filters",
      field("Search", "search", input("search")),
      field("Flight", "flight", select(report.flights.map((each) => each.name))),
      field("Market", "market", select(distinct(rows.flatMap((row) => row.markets)).sort())),
      field("From", "from", input("date")), field("To", "to", input("date")),
      field("Alert", "alert", select(counts.map(([name]) => name), counts.map(([name, count]) => `${name === "any" ? "Any alert" : alertName(name)} (${number(count)})`)))),
    body,
    note(`Alerts on ${number(counts[0][1])} of ${countOf(rows.length, "departure")}. The list opens by money at stake, then by revenue still to come. LY is the same point last year.`));
}

// A long route can have an alert on every leg, and the departure's page has them all.
function fewAlerts(alerts) {
  const [first, ...rest] = alerts.toSorted((a, b) => (b.atStake ?? 0) - (a.atStake ?? 0));
  return first && [alertLine(first), rest.length > 0 && el("small", `and ${rest.length} more: ${distinct(rest.map((each) => alertName(each.alert))).join(", ")}`)];
}

function csvRow({ flight, departure, route, atStake, money }, alerts) {
  const names = { revenue: "booked_revenue", fare: "average_fare", load: "booked_load", pickup: "pickup" };
  return {
    flight: flight.name, departure_date: departure.date, route, days_to_departure: departure.days, at_stake: atStake,
    expected_revenue: money.expected, expected_load: money.expectedLoad,
    ...Object.fromEntries(Object.entries(names).flatMap(([name, title]) => [[title, money[name]], [`${title}_last_year`, money.isPartial ? null : money.then[name]]])),
    alerts: distinct(alerts.map((each) => each.alert)).join(" "), reasons: alerts.map(alertText).join(" | "),
  };
}

// A spreadsheet would run text that starts like a formula, so that gets an apostrophe.
function csvCell(value) {
  if (typeof value === "number") return Number(value.toFixed(4));
  return value ? `"${value.replace(/^(?=\s*[=+\-@]|[\t\r])/, "'").replaceAll('"', '""')}"` : "";
}

function saveCsv(name, rows) {
  if (!rows.length) return;
  const lines = [Object.keys(rows[0]), ...rows.map((row) => Object.values(row).map(csvCell))].map((cells) => `${cells.join(",")}\r\n`);
  const href = URL.createObjectURL(new Blob(["\ufeff", lines.join("")], { type: "text/csv" })); // the mark tells Excel that it is UTF-8
  Object.assign(el("a"), { href, download: name }).click();
}
