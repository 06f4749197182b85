// The departures that need attention, those with most money at stake first.

// Kept here, so that the list is as it was left on coming back from a departure.
/** @type {Row} */
const worklistState = { search: "", flight: "", market: "", from: "", to: "", alert: "any" };

const marketsOf = (stops = []) => stops.flatMap((origin, n) => stops.slice(n + 1).map((destination) => `${origin}-${destination}`));

// A fleet has tens of thousands, so a row works out its figures only when asked.
class WorklistRow {
  knownMoney = null;
  knownWords = null;

  /** @param {Flight} flight @param {Departure} departure */
  constructor(flight, departure) {
    const { alerts, money } = departure, stakes = alerts.map((each) => each.atStake).filter((each) => each != null);
    this.flight = flight;
    this.departure = departure;
    this.atStake = stakes.length ? Math.max(...stakes) : null; // not their sum: alerts often concern the same seats
    this.urgency = alerts.length ? urgencyOf(alerts[0]) : 0;
    this.severity = alerts.length ? Math.min(...alerts.map((each) => SEVERITIES.indexOf(each.severity))) : SEVERITIES.length;
    this.toCome = sum(money.map((each) => each.expected_revenue - each.booked_revenue));
  }

  get route() { return this.departure.stops?.join("-") ?? ""; }

  get money() {
    this.knownMoney ??= moneyOf([this.departure]);
    return this.knownMoney;
  }

  get words() {
    const { date, stops, alerts } = this.departure;
    this.knownWords ??= [this.flight.name, dayName(date), ...marketsOf(stops), ...alerts.map(alertText)].join(" ").toLowerCase();
    return this.knownWords;
  }
}

/** @param {Flight[]} flights */
function worklistRows(flights, isWanted) {
  return flights.flatMap((flight) => flight.departures.filter(isWanted).map((each) => new WorklistRow(flight, each)))
    .sort((a, b) => b.urgency - a.urgency || a.severity - b.severity || b.toCome - a.toCome);
}

/** @param {WorklistRow[]} rows @param {Row} filters */
function matching(rows, filters) {
  const { search, flight, market, from, to, alert } = filters;
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  return rows.filter((row) => (!flight || row.flight.name === flight)
    && (!from || row.departure.date >= from) && (!to || row.departure.date <= to)
    && (!market || marketsOf(row.departure.stops).includes(market))
    && (!alert || alert === "any" || hasAlert(row, alert))
    && words.every((word) => row.words.includes(word)));
}

const hasAlert = (row, name) => row.departure.alerts.some((each) => each.alert === name);

/** @param {Flight[]} flights */
function worklist(flights) {
  const alerted = worklistRows(flights, (each) => each.alerts.length > 0), state = worklistState, body = el("div");
  const count = sum(flights.map((each) => each.departures.length));
  let everything;
  const found = () => {
    if (!state.alert) everything ??= worklistRows(flights, () => true);
    return matching(state.alert ? alerted : everything, state);
  };
  const reasons = (row) => row.departure.alerts.toSorted((a, b) => Number(b.alert === state.alert) - Number(a.alert === state.alert));
  const columns = [
    {
      title: "Departure", value: ({ flight, departure }) => `${departure.date} ${flight.name}`,
      cell: (row) => [
        link(departureUrl(row.flight.name, row.departure.date, reasons(row)[0]?.cabin), `${row.flight.name} · ${dayName(row.departure.date)}`),
        row.route && el("small", `${row.route}, ${countOf(row.departure.days, "day")} out`),
      ],
    },
    { title: "At stake", isNumber: true, value: (row) => row.atStake, cell: (row) => row.atStake != null && el("b", number(row.atStake)) },
    ...moneyColumns(),
    { title: "Why", value: (row) => row.severity, cell: (row) => fewAlerts(reasons(row)) },
  ];
  const kinds = distinct([...alerted.flatMap((row) => row.departure.alerts.map((each) => each.alert)), state.alert])
    .filter((name) => name && name !== "any").sort();
  const kind = selectOf(["any", "", ...kinds], [
    `Any alert (${number(alerted.length)})`, `All departures (${number(count)})`,
    ...kinds.map((name) => `${alertName(name)} (${number(alerted.filter((row) => hasAlert(row, name)).length)})`),
  ]);
  const change = (name, value) => {
    Object.assign(state, { [name]: value, start: 0 });
    show();
  };
  function show() {
    const rows = found(), widen = button("Show those with no alert too", () => { kind.value = ""; kind.focus(); change("alert", ""); });
    fill(body, rows.length ? pagedTable(columns, rows, state) : el("p", state.alert ? ["No departure with an alert matches. ", widen] : "No departure matches."));
  }
  const field = (label, name, node) => labelled(label, Object.assign(node, { value: state[name], oninput: () => change(name, node.value) }));
  const anyOf = (values) => selectOf(["", ...values], ["All", ...values]);
  const download = button("Download CSV", () => saveCsv("departures.csv",
    sortedBy(found(), columns[state.column], state.direction).map((row) => csvRow(row, reasons(row)))));
  show();
  return withClass("worklist", card("Departures that need attention", download,
    el("div.row.filters",
      field("Search", "search", input("search")),
      field("Flight", "flight", anyOf(flights.map((each) => each.name))),
      field("Market", "market", anyOf(distinct(flights.flatMap((each) => each.routes.flatMap((stops) => marketsOf(stops)))).sort())),
      field("From", "from", input("date")), field("To", "to", input("date")),
      field("Alert", "alert", kind)),
    body,
    note(`Alerts on ${number(alerted.length)} of ${countOf(count, "departure")}. Faults in selling come first, then the most money at stake. LY is the same point last year.`)));
}

// A long route can have an alert on every leg, and the departure's page has them all.
function fewAlerts([first, ...rest]) {
  return first && [alertLine(first), rest.length > 0 && el("small", `and ${rest.length} more: ${distinct(rest.map((each) => alertName(each.alert))).join(", ")}`)];
}

function csvRow({ flight, departure, route, atStake, money }, alerts) {
  const names = { revenue: "booked_revenue", fare: "average_fare", load: "booked_load", pickup: "pickup" };
  return {
    flight: flight.name, departure_date: departure.date, route, days_to_departure: departure.days, at_stake: atStake,
    expected_revenue: money.expected, expected_load: money.expectedLoad,
    ...Object.fromEntries(Object.entries(names).flatMap(([name, title]) => [[title, money[name]], [`${title}_last_year`, money.isPartial ? null : money.lastYear[name]]])),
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
