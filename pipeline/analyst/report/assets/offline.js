// The report as one file: its data is packed into the page.

const unpacked = new Map();

function unpack(id) {
  if (!unpacked.has(id)) {
    const bytes = Uint8Array.from(atob(document.getElementById(id).textContent), (sign) => sign.charCodeAt(0));
    unpacked.set(id, new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json());
  }
  return unpacked.get(id);
}

let report;

/** @type {Site} */
const site = {
  flights: async () => report.flights,
  async departure(name, date) {
    const position = report.flights.findIndex((each) => each.name === name), flight = report.flights[position];
    return flight && {
      flight, departure: flight.departures.find((each) => each.date >= date) ?? flight.departures.at(-1),
      detail: await unpack(`flight-${position}`), flights: report.flights.map((each) => each.name), dates: [...flight.byDate.keys()],
    };
  },
  overrides: async () => report.overrides,
  differences: async (name) => report.differences[name] ?? [],
  evidence: async (name) => report[name],
  results: async () => report.results,
  async flown(name, date) {
    const position = report.flownFlights.indexOf(name);
    return position < 0 ? null : (await unpack(`flown-${position}`))[date];
  },
  // A period that has wholly flown has only its results to show.
  hasPage: (name) => ({ "": report.flights.length > 0 || !report.results, departure: report.flights.length > 0 })[name] ?? report[name] !== null,
  loadCharts: async () => null,
  pages: [],
  tools: {
    fleet: () => null,
    period: () => null,
    hold: (name, { run, file, isOutdated }) => el("div",
      !isOutdated && ["To approve:", el("code", commandLine(["approve", name], { run: String(run), reason: "TEXT" }))],
      file?.canUndo && ["To take the file back:", el("code", commandLine(["ingest", "--undo", file.name]))],
      ["To solve it again:", el("code", commandLine(["run"], { flight: name }))]),
    alert: (view, _, answer) => answer && button(orderName(answer), () => openDialog(orderName(answer), commandBox(forDeparture(view, answer)))),
    acknowledgement: () => null,
    override: () => null,
    departure: () => null,
    fareClass: async (view, cabin, od, each) => [
      el("p", `Demand still to come: ${each.mean} ± ${each.sd} seats (${each.method}). For the reasons, and what has changed:`),
      el("code", commandLine(["explain", view.flight.name, view.departure.date, od.origin, od.destination], { cabin: cabin.cabin })),
      view.detail.departures[view.departure.date].isPublished && [el("h3", "Close it"), commandBox(forDeparture(view, closing(cabin, od, each)))],
    ],
  },
};

unpack("overview").then((data) => {
  report = { ...data, flights: data.flights.map(flightOf) };
  document.getElementById("stamp").textContent = `Written ${report.written}`;
  return showPage();
});
