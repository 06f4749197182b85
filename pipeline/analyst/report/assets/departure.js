// The page of one departure, a cabin at a time.

/** @param {string[]} parts */
async function departurePage([name, date, cabinName]) {
  const first = name ? null : (await site.flights())[0];
  const view = (name || first) && (await site.departure(name ?? first.name, date ?? first.departures[0].date));
  if (date && view?.departure.date !== date && (await site.flown(name, date))) return flownPage([name, date, cabinName]);
  if (!view) return [el("h1", "No such departure"), note(name ? `${name} has no published limits.` : "No limits are published.")];
  const { flight, departure, detail } = view, own = detail.departures?.[departure.date];
  const state = own && (own.isPublished ? "Published limits" : "The last stored limits");
  const seats = (each) => Math.max(...each.legs.map((leg) => leg.capacity));
  const cabin = own && [cabinName, ...departure.alerts.map((each) => each.cabin)]
    .map((wanted) => own.cabins.find((each) => each.cabin === wanted))
    .concat(own.cabins.toSorted((a, b) => seats(b) - seats(a))).find(Boolean);
  const tab = (each) => Object.assign(link(departureUrl(flight.name, departure.date, each.cabin), `Cabin ${each.cabin}`), { ariaCurrent: each === cabin ? "true" : null });
  return [
    el("div.row.spread", el("h1", `${flight.name} on ${dayName(departure.date)}`), pickers(view, cabinName)),
    date && date !== departure.date && note(`It has no limits on ${date}, so this is its nearest departure.`),
    own && note(`${state}, as of ${own.asOf}: ${countOf(departure.days, "day")} before departure (${own.run}, ${own.policy}).`),
    own?.isControl && el("p.banner", el("b", "In a trial's control arm. "),
      "The airline's present method sells this departure. The limits below are only what seatline would do, and of the orders only a stop acts."),
    flight.hold && el("p.banner", el("b", "Held. "), flight.hold.message, " ", link(holdUrl(flight.name), "See the difference")),
    Object.entries(flight.faults).map(([alert, message]) => el("p.banner", el("b", `${alertName(alert)}. `), message)),
    moneyTiles([departure]),
    alertsCard(view, own),
    own?.cabins.length > 1 && el("div.row.tabs", own.cabins.map(tab)),
    own && cabinCards(view, own, cabin),
    detail.curves?.length > 0 && sellUpCard(detail.curves),
  ];
}

/** @param {View} view */
function pickers({ flight, departure, flights, dates: published }, cabinName) {
  const dates = distinct([...published, departure.date]).sort(), at = dates.indexOf(departure.date);
  const names = distinct([...flights, flight.name]), url = (date) => departureUrl(flight.name, date, cabinName);
  return el("div.row",
    choice("Flight", names, (n) => { location.hash = departureUrl(names[n], departure.date); }, names.indexOf(flight.name)),
    choice("Date", dates.map(dayName), (n) => { location.hash = url(dates[n]); }, at),
    at > 0 && link(url(dates[at - 1]), "Previous"),
    at + 1 < dates.length && link(url(dates[at + 1]), "Next"),
  );
}

/** @param {View} view @param {Solution | undefined} own */
function alertsCard(view, own) {
  const stored = (subject) => (own?.answers ?? []).filter((each) => each.alert === subject.alert && placeOf(each) === placeOf(subject));
  const shown = view.departure.alerts.map((alert) => {
    const answer = alert.alert === "stopped" ? { revoke: Number(alert.message.match(/sale by override (\d+)/)[1]) }
      : stored(alert).find((each) => each.message === alert.message)?.answer;
    return el("div.item", alertLine(alert), el("div.row.filters", site.tools.alert(view, alert, answer ?? null)));
  });
  const seen = (own?.acknowledged ?? []).map((each) => el("div.item",
    el("div", el("span.tag.low", "Acknowledged"), ` ${[alertName(each.alert), placeOf(each)].filter(Boolean).join(", ")}. `,
      `By ${each.author ?? "somebody"} at ${each.at}${each.reason ? `: ${each.reason}` : "."}`),
    stored(each).map(({ message }) => note(message)),
    el("div.row.filters", site.tools.acknowledgement(view, each))));
  return shown.length + seen.length > 0 && card("Alerts", null, shown, seen);
}

/** @param {View} view @param {Solution} own @param {Cabin} cabin */
function cabinCards(view, own, cabin) {
  const { departure, detail } = view, ods = odsOf(cabin, own, detail.odfs);
  const titled = (title) => `${title}, cabin ${cabin.cabin}`;
  const legNames = cabin.legs.map((_, n) => `${cabin.stops[n]}-${cabin.stops[n + 1]}`);
  const loads = cabin.legs.map((leg) => (leg.expected ?? leg.booked) / Math.max(leg.capacity, 1));
  const places = departure.alerts.filter((each) => each.cabin === cabin.cabin).map((each) => `${each.origin}-${each.destination}`);
  const alerted = (names) => names.indexOf(places.find((name) => names.includes(name)));
  const firstLeg = alerted(legNames) >= 0 ? alerted(legNames) : loads.indexOf(Math.max(...loads));
  const odNames = ods.map((od) => od.name);
  const touched = (override) => ods.flatMap((od) => od.classes.flatMap((each) => each.effects
    .filter(({ id, without, conflict }) => id === override.id && (without !== each.limit || conflict))
    .map(({ without, conflict }) => el("div", `${od.name} ${each.name}: ${each.limit} (${without})`, conflict && `. Not met: ${conflict}`))));
  const overrides = detail.overrides.filter(({ id }) => id in own.orders)
    .map((each) => ({ ...each, state: own.orders[each.id], hasEnded: !/^(in force|ordered)/.test(own.orders[each.id]) }));
  const explain = (od, each) => openDialog(`${od.name} class ${each.name}, cabin ${cabin.cabin}`,
    later(site.tools.fareClass(view, cabin, od, each), note("Reading the reasons.")));
  return [
    card(titled("Open and closed classes"), own.isPublished && ods.length > 0 && el("div.row", site.tools.departure(view, cabin, ods)),
      classGrid(ods, explain), note("The booking limit, and below it the fare and the seats booked. Click a class for its reasons.")),
    overrides.length > 0 && card("Overrides", null,
      overridesTable(overrides, [{ title: "Limit (with no overrides)", value: () => 0, cell: touched }])),
    el("div.pair",
      card(titled("Route and load"), null, route(cabin), chart((node) => drawLegs(node, cabin.legs, legNames))),
      chartCard(titled("Booking curve"), "Leg", legNames, (node, n) => drawCurve(node, cabin.legs[n], departure),
        "The forecast takes off cancellations and adds the demand still to come, were every class open, so it can pass the capacity. Usual is the mean of up to 12 earlier departures on this weekday, moved to this season where last year is known.",
        firstLeg)),
    cabin.legs.some((leg) => leg.connecting) && card(titled("Local and connecting passengers"), null,
      cabin.legs.map((leg, n) => leg.connecting && trafficTable(leg, legNames[n])),
      note("A journey sells while its through fare covers the prices of its seats on all its flights. seatline explain takes an itinerary in place of a flight.")),
    cabin.legs.some((leg) => leg.authorized !== leg.capacity) && card(titled("Overbooking"), null, table(
      ["Leg", "#Seats", "#Authorised", "#Booked", "#Expected to fly, of those", "#Expected denied"],
      cabin.legs.map((leg, n) => [legNames[n], leg.capacity, leg.authorized, leg.booked, percent(leg.showRate, 1), number(leg.denied, 2)]))),
    ods.length > 0 && chartCard(titled("Limits over the reading dates"), "OD", odNames, (node, n) => drawHistory(node, ods[n], own.history),
      own.history.length > 1 ? "A limit counts seats still to be sold, so it falls as they sell."
        : "Only one date is stored so far. Later runs add theirs, and seatline backfill adds the earlier ones.",
      Math.max(alerted(odNames), 0)),
  ];
}
