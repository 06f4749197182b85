// From the lists that seatline writes to the objects that the pages use.

/** @returns {Flight} */
function flightOf({ departures: rows, alerts, ...rest }) {
  const departures = rows.map(([date, days, route, capacity, booked, expected, cabins = []]) => (
    { date, days, stops: rest.routes[route], capacity, booked, expected, money: cabins.map(cabinMoneyOf), alerts: [] }));
  const byDate = new Map();
  for (const each of departures) byDate.set(each.date, each);
  for (const [date, alert, severity, cabin, origin, destination, message, atStake] of alerts) {
    byDate.get(date).alerts.push({ alert, severity, cabin, origin, destination, message, atStake });
  }
  for (const each of departures) if (each.alerts.length > 1) each.alerts.sort(byUrgency);
  const { name, asOf, policies, routes, faults, hold } = rest;
  return { name, asOf, policies, routes, faults, hold, departures, byDate };
}

function cabinMoneyOf(row) {
  return {
    capacity: row[0], booked_revenue: row[1], expected_revenue: row[2], expected_load: row[3],
    booked_load: row[4], passengers: row[5], pickup: row[6],
    booked_revenue_last_year: row[7], booked_load_last_year: row[8], passengers_last_year: row[9], pickup_last_year: row[10],
  };
}

// A high alert with no sum says that a departure is not selling as it should, so all its money is at stake.
/** @param {Alert} alert */
const urgencyOf = (alert) => alert.atStake ?? (alert.severity === "high" ? Number.MAX_VALUE : 0);

/** @type {(a: Alert, b: Alert) => number} */
const byUrgency = (a, b) => urgencyOf(b) - urgencyOf(a) || SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity);

/**
 * The cabin's ODs along the route, each with its classes from the dearest down.
 * @param {Cabin} cabin @param {Solution} own @param {string[][]} odfs @returns {Od[]}
 */
function odsOf(cabin, own, odfs) {
  const ods = new Map();
  own.limits.odf.forEach((odf, position) => {
    const [cabinName, origin, destination, name] = odfs[odf];
    if (cabinName !== cabin.cabin) return;
    const key = JSON.stringify([origin, destination]);
    if (!ods.has(key)) ods.set(key, { origin, destination, name: `${origin}-${destination}`, classes: [] });
    const values = Object.fromEntries(Object.entries(own.limits).map(([column, all]) => [column, all[position]]));
    const effects = own.effects.filter(([of]) => of === odf).map(([, id, without, conflict]) => ({ id, without, conflict }));
    ods.get(key).classes.push({ ...values, name, position, effects });
  });
  for (const od of ods.values()) od.classes.sort((a, b) => b.fare - a.fare || a.odf - b.odf);
  const place = (od) => cabin.stops.indexOf(od.origin) * cabin.stops.length + cabin.stops.lastIndexOf(od.destination);
  return [...ods.values()].sort((a, b) => place(a) - place(b));
}

/** An order for this departure alone. @param {View} view @param {Order} order @returns {Order} */
const forDeparture = ({ flight, departure }, order) => (
  { flight: flight.name, departure_from: departure.date, departure_to: departure.date, ...order });

/** @param {Cabin} cabin @param {Od} od @param {FareClass} fareClass @returns {Order} */
const closing = (cabin, od, fareClass) => (
  { action: "close", cabin: cabin.cabin, origin: od.origin, destination: od.destination, fare_class: fareClass.name });

/** @param {Order} order */
function orderName({ revoke, action, value, origin, destination, fare_class }) {
  if (revoke) return `Revoke override ${revoke}`;
  const where = [origin && `${origin}-${destination}`, fare_class].filter(Boolean).join(" ");
  const what = ACTIONS[action].title_before_value ?? ACTIONS[action].title;
  return [what, value, value != null && where && "on", where].filter((word) => word || word === 0).join(" ");
}
