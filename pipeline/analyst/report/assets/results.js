// How the flown departures did, what the overrides gained, and the trials.

const flownUrl = (flight, date, cabin) => departureUrl(flight, date, cabin).replace("#departure", "#flown");
const gainOf = (value) => (value == null ? "" : signed(value));
const shareGain = (value) => (value == null ? "" : `${signed(100 * value, 1)}%`);
const hasWholeLastYear = (row) => row.revenue_alike === row.revenue;
const lastYearOf = (row) => `${number(row.revenue_last_year)}${hasWholeLastYear(row) ? "" : `, against ${number(row.revenue_alike)}`}`;
const lostIn = (row) => row.lost_to_empty_seats == null ? null : row.lost_to_empty_seats + row.lost_to_early_sales;

/** @param {string[]} parts */
async function resultsPage([first, last]) {
  const found = await site.results(first, last);
  const heading = el("div.row.spread", el("h1", "Results"), site.tools.period(found?.first ?? first, found?.last ?? last));
  const trials = found?.trials.length > 0 && card("Trials", null, found.trials.map(trialItem));
  if (!found?.total) return [heading, note("No flown departure in this period has results. Each run records those that have flown."), trials];
  const { total, weeks, flights, markets, worst, gains } = found, week = (row) => row.week;
  const departure = {
    title: "Departure", value: (row) => `${row.departure_date} ${row.flight}`,
    cell: (row) => link(flownUrl(row.flight, row.departure_date), `${row.flight} · ${dayName(row.departure_date)}`),
  };
  return [
    heading,
    note(`${countOf(total.departures, "flown departure")} from ${found.first} to ${found.last}, at the fares paid.`),
    resultTiles(total),
    note(found.estimatesNote),
    trials,
    card("The departures that lost most", null, worst.length > 0
      ? pagedTable([departure, ...resultColumns()], worst, {})
      : note("None is estimated to have lost anything. A loss shows only where a class was closed or a leg was full.")),
    el("div.pair",
      card("Revenue by week", null, chart((node) => drawWeeks(node, weeks))),
      card("Estimated losses by week", null, chart((node) => drawLosses(node, weeks)))),
    card("By week", null, pagedTable([wordColumn("Week of", week, dayName), departuresColumn(), ...resultColumns()], weeks.toReversed(), {})),
    card("By flight", null, pagedTable([wordColumn("Flight", (row) => row.flight), departuresColumn(), ...resultColumns()], flights, {})),
    card("By market", null,
      pagedTable([wordColumn("Market", (row) => `${row.origin}-${row.destination}`), ...resultColumns().filter(({ title }) => !["Load", "Denied"].includes(title))], markets, {}),
      note("A loss counts in the market of the customer who was turned away.")),
    gains.override.length > 0 && [
      card("Overrides judged", null,
        pagedTable([
          { title: "Override", value: (row) => row.override_id, cell: (row) => [`${row.override_id}: ${row.what}`, el("small", [row.reason, row.author].filter(Boolean).join(", by "))] },
          ...gainColumns(),
        ], gains.override, {}),
        note(found.gainsNote)),
      card("Overrides by author", null, pagedTable([wordColumn("Author", (row) => row.author, (name) => name || "Not named"), ...gainColumns()], gains.author, {})),
      card("Overrides by action", null, pagedTable([wordColumn("Action", (row) => ACTIONS[row.action].title), ...gainColumns()], gains.action, {})),
    ],
  ];
}

const departuresColumn = () => numberColumn("Departures", (row) => row.departures);

/** @returns {Column[]} */
const resultColumns = () => [
  numberColumn("Revenue", (row) => row.revenue),
  { ...numberColumn("On last year", (row) => row.growth), cell: (row) => [shareGain(row.growth), row.revenue_last_year != null && el("small", `LY ${lastYearOf(row)}`)] },
  numberColumn("Passengers", (row) => row.passengers),
  numberColumn("Load", (row) => row.load, (load) => percent(load ?? NaN, 1)),
  numberColumn("Denied", (row) => row.denied),
  numberColumn("Lost to empty seats", (row) => row.lost_to_empty_seats),
  numberColumn("Lost to early sales", (row) => row.lost_to_early_sales),
];

/** @returns {Column[]} */
const gainColumns = () => [
  departuresColumn(),
  numberColumn("Expected gain", (row) => row.expected_gain, gainOf),
  { ...numberColumn("Judged gain", (row) => row.gain), cell: (row) => [gainOf(row.gain), row.gain_low < row.gain_high && el("small", `${gainOf(row.gain_low)} to ${gainOf(row.gain_high)}`)] },
  wordColumn("Verdict", (row) => row.verdict, (verdict) => el(`span.tag.${{ gained: "good", lost: "medium" }[verdict] ?? "low"}`, verdict)),
];

function resultTiles(row) {
  const lost = (title, value, what) => tile(title, value == null ? "No estimate" : number(value), value != null && `An estimate of ${what}`,
    value > 0 && row.revenue > 0 && `${percent(value / row.revenue, 1)} of revenue`);
  return el("div.tiles",
    tile("Revenue", number(row.revenue), row.revenue_last_year == null ? "No last year" : `Last year ${lastYearOf(row)}`,
      row.growth != null && `${shareGain(row.growth)}${hasWholeLastYear(row) ? "" : " where last year is known"}`),
    tile("Passengers", number(row.passengers), row.denied != null && `${number(row.denied)} denied boarding`),
    tile("Load", percent(row.load ?? NaN, 1) || "No schedule", "On board, over all legs"),
    lost("Lost to empty seats", row.lost_to_empty_seats, "spoilage"),
    lost("Lost to early sales", row.lost_to_early_sales, "spill"));
}

function trialItem({ terms, lines, warnings, is_dry_run: isDry, is_provisional: isProvisional }) {
  return el("div.item",
    el("div", el("b", terms), " ", isDry && el("span.tag.low", "Dry run"), el(`span.tag.${isProvisional ? "medium" : "good"}`, isProvisional ? "Provisional" : "Final")),
    lines.map((text) => el("p", text)), warnings.map((text) => el("p.banner", text)));
}

const DAY_MS = 86_400_000, MOST_WEEK_TICKS = 7;
// Plotly's own ticks fall on Sundays, a day before the weeks begin.
const weekAxis = (weeks) => ({ title: "Week of departure", type: "date", hoverformat: "Week of %Y-%m-%d",
  tick0: weeks[0]?.week, dtick: 7 * DAY_MS * Math.ceil(weeks.length / MOST_WEEK_TICKS) });
const weekBar = (weeks, name, column, color) => ({ name, type: "bar", x: weeks.map((row) => row.week), y: weeks.map((row) => row[column]), marker: { color } });

function drawWeeks(node, weeks) {
  const now = weekBar(weeks, "Revenue", "revenue", BLUE), then = weeks.map((row) => (hasWholeLastYear(row) ? row.revenue_last_year : null));
  draw(node, [now, ...(then.some((each) => each != null) ? [line("Last year", now.x, then, { color: ORANGE, width: 2 }, { mode: "lines+markers" })] : [])],
    { x: weekAxis(weeks), y: { title: "Revenue", rangemode: "tozero", hoverformat: ",.0f" }, hovermode: "x unified", showlegend: true });
}

function drawLosses(node, weeks) {
  draw(node, [weekBar(weeks, "To empty seats", "lost_to_empty_seats", SKY), weekBar(weeks, "To early sales", "lost_to_early_sales", ORANGE)],
    { x: weekAxis(weeks), y: { title: "Revenue lost", rangemode: "tozero", hoverformat: ",.0f" }, barmode: "stack", hovermode: "x unified" });
}
