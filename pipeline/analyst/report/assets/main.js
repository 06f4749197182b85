// Shows the page that the address names.

/** @type {Page[]} */
const SHARED_PAGES = [
  { name: "", title: "Fleet", show: fleetPage },
  { name: "departure", title: "Departure", show: departurePage },
  { name: "held", title: "", show: holdPage },
  { name: "results", title: "Results", show: resultsPage },
  { name: "flown", title: "", show: flownPage },
  { name: "accuracy", title: "Accuracy", show: accuracyPage },
  { name: "backtest", title: "Backtest", show: backtestPage },
];
const shown = { turn: 0, page: null, departure: "#departure" };

function addressParts() {
  try {
    return location.hash.slice(1).split("/").map(decodeURIComponent);
  } catch {
    return [""]; // a link that was cut short in the middle of a sign
  }
}

// On the same kind of page, the place and the keyboard's focus are kept.
async function showPage() {
  const turn = ++shown.turn, [name, ...parts] = addressParts(), main = document.getElementById("main");
  const pages = [...SHARED_PAGES, ...site.pages].filter((each) => site.hasPage(each.name));
  const page = pages.find((each) => each.name === name) ?? pages.find((each) => each.title);
  if (page.name === "departure") shown.departure = location.hash;
  main.ariaBusy = "true";
  const content = await page.show(parts).catch((error) => [el("h1", "This page could not be shown"), faultLine(error.message)]);
  if (turn !== shown.turn) return;
  const nameOf = (node) => node.ariaLabel ?? node.textContent, focused = main.contains(document.activeElement) && nameOf(document.activeElement);
  for (const node of main.querySelectorAll(".js-plotly-plot")) Plotly.purge(node);
  main.style.minHeight = page === shown.page ? `${main.offsetHeight}px` : ""; // charts come later, and must not move the page
  fill(main, content).ariaBusy = null;
  fill(document.getElementById("nav"), pages.filter((each) => each.title).map((each) => Object.assign(
    link(each.name === "departure" ? shown.departure : `#${each.name}`, each.title), { ariaCurrent: each === page ? "page" : null })));
  document.title = `${main.querySelector("h1").textContent} · seatline`;
  if (page !== shown.page) scrollTo(0, 0);
  if (!document.querySelector("dialog")) {
    const controls = /** @type {HTMLElement[]} */ ([...main.querySelectorAll("a, button, select")]);
    ((page === shown.page && controls.find((node) => nameOf(node) === focused)) || main).focus({ preventScroll: true });
  }
  shown.page = page;
}

addEventListener("hashchange", () => {
  document.querySelector("dialog")?.close();
  showPage();
});
