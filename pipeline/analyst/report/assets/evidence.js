// The pages on forecast accuracy and on the last backtest.

async function accuracyPage() {
  const found = await site.evidence("accuracy");
  if (!found) return [el("h1", "Forecast accuracy"), note("No departure with a stored forecast has flown yet.")];
  const { first, last, rows, verdict, notes, legs, legNote, shows, families, familyNote } = found;
  const x = rows.map((row) => row.reading_date), column = (name) => rows.map((row) => row[name]);
  const days = { ...DAYS_AXIS, type: "category", autorange: true };
  const marked = (name, y, color, symbol, dash) => line(name, x, y, { color, dash }, { mode: "lines+markers", marker: { symbol, size: 8 } });
  const level = (node) => draw(node, [
    marked("Forecast", column("mean_forecast"), ORANGE, "diamond", "dash"),
    marked("Sold", column("mean_actual"), BLUE, "circle"),
  ], { x: days, y: { title: "Seats still to come, per OD and class", rangemode: "tozero", hoverformat: ".2f" }, hovermode: "x unified" });
  const spread = (node) => draw(node, [
    marked("Held", column("coverage_80"), BLUE, "circle"),
    line("Target", x, x.map(() => 0.8), { color: INK, width: 1 }),
  ], { x: days, y: { title: "Outcomes in the 80% interval", tickformat: ".0%", range: [0, 1.02] }, hovermode: "x unified" });
  const cells = rows.map((row) => [
    row.reading_date, number(row.count), ...["mean_forecast", "mean_actual", "bias", "crps"].map((name) => number(row[name], 2)),
    percent(row.coverage_80 ?? NaN), number(row.closed), number(row.bias_with_closed, 2),
  ]);
  return [
    el("h1", "Forecast accuracy"),
    note(`Departures from ${first} to ${last}. seatline accuracy --by-class gives the same by class.`),
    verdict.length > 0 && card("The verdict", null, verdict.map((text) => el("p", text))),
    rows.length > 0 && el("div.pair", card("Forecast and sales", null, chart(level)), card("How often the interval held", null, chart(spread))),
    rows.length > 0 && card("By reading date", null,
      table(["#Days out", "#Scored", "#Forecast", "#Sold", "#Bias", "#CRPS", "#In interval", "#Closed", "#Bias with closed"], cells),
      notes.map(note)),
    legs.length > 0 && card("Leg totals, beside plain forecasts", null,
      table(["#Days out", "#Legs", "#Forecast", "#Sold", "#Error", "#Error of pickup", "#Error of last year", "#In interval"],
        legs.map((row) => [
          row.reading_date, number(row.count),
          ...["mean_forecast", "mean_actual", "error", "error_pickup", "error_last_year"].map((name) => number(row[name], 1)),
          percent(row.coverage_80),
        ])),
      note(legNote)),
    families.length > 0 && card("Families, beside a regression on price", null,
      table(["Flight", "Family", "#Days of sale", "#Forecast", "#Sold", "#Deviance", "#Deviance of the regression", "#Elasticity", "#80% interval", "#Prices seen"],
        families.map((row) => [
          row.flight, familyName(row), number(row.count),
          ...["mean_forecast", "mean_actual", "deviance", "deviance_regression", "elasticity"].map((name) => number(row[name], 2)),
          `${number(row.elasticity_low_80, 2)} to ${number(row.elasticity_high_80, 2)}`, pricesSeen(row),
        ])),
      note(familyNote)),
    shows.length > 0 && card("Who flew, of those booked", null,
      table(["#Days out", "#Legs", "#Expected to fly", "#Flew", "#Error, seats", "#Error at the last four weeks' rate"],
        shows.map((row) => [
          row.reading_date, number(row.count), percent(row.expected_show_rate, 1), percent(row.show_rate, 1),
          number(row.error, 1), number(row.error_recent_rate, 1),
        ]))),
  ];
}

async function backtestPage() {
  const found = await site.evidence("backtest");
  if (!found) return [el("h1", "The last backtest"), note("There is none yet. seatline backtest makes one.")];
  const { run, first, last, rows, verdict, notes } = found;
  const flights = distinct(rows.map((row) => row.flight));
  flights.unshift(...flights.splice(flights.indexOf("all")));
  const figures = el("div");
  const drawIn = (node, chosen) => {
    const own = rows.filter((row) => row.flight === flights[chosen]);
    const margin = (name) => own.map((row) => Math.abs((row[name] ?? row.gain) - row.gain));
    draw(node, [{
      x: own.map((row) => row.gain), y: own.map((row) => row.policy), mode: "markers", marker: { color: BLUE, size: 10 },
      error_x: { array: margin("gain_high"), arrayminus: margin("gain_low"), color: BLUE }, hovertemplate: "%{y}: %{x:,.0f}<extra></extra>",
    }], {
      x: { title: "Gain, with its 95% interval", zeroline: true, zerolinecolor: INK, tickformat: "," },
      y: { title: "Policy", autorange: "reversed" },
    });
    figures.replaceChildren(table(
      ["Policy", "#Revenue", "#Gain", "#95% interval", "#Share of opportunity", "#Load factor", "#Refused requests", "#Empty seats", "#Denied per 10,000"],
      own.map((row) => [
        row.policy, number(row.revenue), number(row.gain), row.gain_low != null && `${number(row.gain_low)} to ${number(row.gain_high)}`,
        percent(row.share_of_opportunity ?? NaN), percent(row.load_factor ?? NaN, 1), number(row.refused_requests), number(row.empty_seats), number(row.denied_per_10k, 1),
      ])));
  };
  const results = chartCard("What each policy would have earned", "Flight", flights, drawIn, "Gains are over the present policy.");
  results.append(figures);
  return [
    el("h1", "The last backtest"),
    note(`Backtest ${run}: departures from ${first} to ${last}.`),
    card("The verdict", null, verdict.map((text) => el("p", text))),
    results,
    card("What it rests on", null, notes.map((text) => el("p", text))),
  ];
}
