// The shared pages with live data, for whoever has signed in.

const ROLES = ["viewer", "analyst", "manager"];
const SIGNED_IN = "seatline signed in"; // only a hint, since a page cannot see its cookie
let user = null, charts = null;
const may = (role) => ROLES.indexOf(user?.role) >= ROLES.indexOf(role);

/** @type {Site} */
const site = {
  flights: async () => (await ask("GET", "pages/flights")).map(flightOf),
  async departure(name, date) {
    const found = await ask("GET", "pages/departure", { query: { flight: name, departure_date: date } });
    const flight = found && flightOf(found.summary);
    return found && { ...found, flight, departure: flight.departures[0] };
  },
  overrides: () => ask("GET", "pages/overrides"),
  differences: (flight) => ask("GET", "pages/differences", { query: { flight } }),
  evidence(name) {
    const progress = el("div");
    document.getElementById("main").prepend(progress);
    return work(progress, "GET", `pages/${name}`);
  },
  results: (first, last) => ask("GET", "pages/results", { query: { ...(first && { first }), ...(last && { last }) } }),
  flown: (flight, date) => ask("GET", "pages/flown", { query: { flight, departure_date: date } }),
  hasPage: (name) => name !== "load" || may("manager"),
  loadCharts() {
    charts ??= new Promise((onload) => { document.head.append(Object.assign(el("script"), { src: "plotly.js", onload })); });
    return charts;
  },
  pages: [{ name: "load", title: "Load files", show: loadPage }, { name: "status", title: "Status", show: statusPage }],
  tools: {
    fleet: (flights) => flights.length > 0 && button("New order", () => orderDialog({ flight: worklistState.flight || null }, flights.map((each) => each.name))),
    period: periodPicker,
    hold: holdTools,
    alert: alertTools,
    acknowledgement: acknowledgementTools,
    override: ({ id, hasEnded }) => may("analyst") && !hasEnded && Object.assign(button("Revoke", () => revokeDialog(id)), { ariaLabel: `Revoke override ${id}` }),
    departure: (view, cabin, ods) => [
      button("New order", () => orderFor(view, { cabin: cabin.cabin })), button("Quote a group", () => quoteDialog(view, cabin, ods)),
    ],
    fareClass: explanation,
  },
};

function periodPicker(first = "", last = "") {
  const [from, to] = [first, last].map((value) => input("date", { value }));
  return el("div.row", labelled("From", from), labelled("To", to), button("Show", () => { location.hash = `#results/${from.value}/${to.value}`; }));
}

function showSignIn() {
  const token = input("password", { required: true, autocomplete: "current-password" }), result = el("div");
  const signIn = async () => {
    if (!/^[!-~]+$/.test(token.value.trim())) throw new Error("the token is not known");
    await welcome(await ask("POST", "session", { headers: { Authorization: `Bearer ${token.value.trim()}` } }));
  };
  user = null;
  localStorage.removeItem(SIGNED_IN);
  Object.assign(shown, { turn: shown.turn + 1, page: null }); // a page that is still on its way is not shown
  document.querySelector("dialog")?.close();
  for (const id of ["nav", "stamp"]) fill(document.getElementById(id));
  fill(document.getElementById("main"), el("section.card.narrow", el("h1", "Sign in"),
    formOf(result, signIn, input("text", { hidden: true, autocomplete: "username", value: "seatline" }), el("div.fields", wide(labelled("Token", token))), submit("Sign in")), result,
    note("seatline user add prints your token."))).ariaBusy = null;
  token.focus();
}

function welcome(session) {
  user = session;
  localStorage.setItem(SIGNED_IN, "yes");
  const signOut = () => ask("DELETE", "session").then(showSignIn, (error) => openDialog("You are still signed in", faultLine(error.message)));
  fill(document.getElementById("stamp"), `${user.name}, ${user.role} `, button("Sign out", signOut));
  return showPage();
}

if (localStorage.getItem(SIGNED_IN)) {
  ask("GET", "session").then(welcome, (error) => error.status === 401 || fill(document.getElementById("main"), faultLine(error.message)));
} else showSignIn();
