// Unpacks the data, and shows the page that the address names.

const unpacked = new Map();

function unpack(id) {
  if (!unpacked.has(id)) {
    const bytes = Uint8Array.from(atob(document.getElementById(id).textContent), (sign) => sign.charCodeAt(0));
    unpacked.set(id, new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json());
  }
  return unpacked.get(id);
}

function indexAlerts(flight) {
  const order = Object.keys(ALERT_NAMES);
  flight.byDate = new Map(flight.departures.map((each) => [each.date, Object.assign(each, { alerts: [] })]));
  flight.alerts = flight.alerts
    .map(([date, alert, severity, cabin, origin, destination, message, atStake]) => ({ date, alert, severity, cabin, origin, destination, message, atStake }))
    .sort((a, b) => order.indexOf(a.alert) - order.indexOf(b.alert));
  for (const alert of flight.alerts) flight.byDate.get(alert.date).alerts.push(alert);
}

async function showPage(report) {
  const address = location.hash, [name, flightName, date] = address.slice(1).split("/");
  const position = report.flights.findIndex((each) => encodeURIComponent(each.name) === flightName);
  const flight = report.flights[position], departure = flight?.byDate.get(date);
  const detail = departure && (await unpack(`flight-${position}`));
  if (address !== location.hash) return;

  const first = flight ?? report.flights[0];
  const pages = [
    ["#", "Fleet", () => fleetPage(report)],
    first && [departure ? address : departureUrl(first, first.departures[0].date), "Departure", () => departurePage(report, flight, departure, detail)],
    report.accuracy && ["#accuracy", "Accuracy", () => accuracyPage(report)],
    report.backtest && ["#backtest", "Backtest", () => backtestPage(report)],
  ].filter(Boolean);
  const here = (departure ? pages[1] : pages.find(([href]) => href === `#${name}`)) ?? pages[0];
  const main = document.getElementById("main");
  main.querySelectorAll(".js-plotly-plot").forEach((node) => Plotly.purge(node));
  main.replaceChildren(el("div", here[2]()));
  document.getElementById("nav").replaceChildren(
    ...pages.map((page) => Object.assign(link(page[0], page[1]), { className: page === here ? "here" : "" })));
  scrollTo(0, 0);
}

unpack("overview").then((report) => {
  report.flights.forEach(indexAlerts);
  document.getElementById("stamp").textContent = `Written ${report.written}`;
  addEventListener("hashchange", () => showPage(report));
  return showPage(report);
});
