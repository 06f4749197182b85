// Flights whose new limits wait for a manager: one row each, and a page with the differences.

const holdUrl = (name) => `#held/${encodeURIComponent(name)}`;

/** @param {Flight[]} flights */
function holdsCard(flights) {
  const held = flights.filter((each) => each.hold);
  const gap = ({ hold }) => hold.expected && hold.expected[1] - hold.expected[0];
  const money = (title, n) => ({ title, isNumber: true, value: ({ hold }) => hold.expected?.[n], cell: ({ hold }) => number(hold.expected?.[n]) });
  return held.length > 0 && withClass("held", card("Held flights", null,
    pagedTable([
      { title: "Flight", value: (each) => each.name, cell: ({ name, hold }) => [link(holdUrl(name), `${name} · Decide`), el("small", `run ${hold.run}, ${hold.asOf}`)] },
      { title: "Why", value: ({ hold }) => hold.message, cell: ({ hold }) => holdLine(hold) },
      { title: "File", value: ({ hold }) => hold.file?.name, cell: ({ hold }) => hold.file?.name },
      money("Expected, in force", 0), money("Expected, held", 1),
      { title: "Difference", isNumber: true, value: gap, cell: (each) => each.hold.expected && el("b", signed(gap(each))) },
    ], held.toSorted((a, b) => Math.abs(gap(b)) - Math.abs(gap(a))), {}),
    note("The old limits stay on sale until the input is mended or a manager approves the new ones.")));
}

/** @param {Hold} hold */
const holdLine = (hold) => el("div.alert", el("span.tag.high", "Held"), " ", hold.message,
  hold.isOutdated && " A file has been taken back since, so the flight needs a new run.");

/** @param {string[]} parts */
async function holdPage([name]) {
  const [flights, differences] = await Promise.all([site.flights(), site.differences(name)]);
  const flight = flights.find((each) => each.name === name), hold = flight?.hold;
  const open = flight && link(departureUrl(name, flight.departures[0].date), "Open its first departure");
  if (!hold) return [el("h1", `${name} is not held`), el("p", open)];
  const [before, after] = hold.expected ?? [];
  const alike = flights.filter((each) => hold.file && each.hold?.file?.id === hold.file.id).map((each) => each.name);
  return [
    el("div.row.spread", el("h1", `${name} is held`), open),
    note(`Run ${hold.run}, as of ${hold.asOf}. The old limits stay on sale meanwhile.`),
    card("Why", null, holdLine(hold), el("div.row.filters", site.tools.hold(name, hold, alike))),
    hold.expected && el("div.tiles",
      tile("Expected revenue, in force", number(before)), tile("Expected revenue, held", number(after)),
      tile("Difference", signed(after - before), "If the new input is right")),
    el("div.pair", differences.map(({ title, count, rows }) => card(`${title}: ${number(count)} differ`, null,
      pagedTable([
        wordColumn("Departure", (row) => row.departure_date, dayName),
        wordColumn("Where", (row) => [`${row.origin}-${row.destination}`, row.fare_class, `cabin ${row.cabin}`].filter(Boolean).join(", ")),
        ...[["In force", "old"], ["Held", "new"]].map(([heading, side]) => numberColumn(heading, (row) => row[side], (value) => amount(value) || "none")),
      ], rows, {}),
      count > rows.length && note(`The ${rows.length} largest are listed.`)))),
  ];
}
