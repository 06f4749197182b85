// Revenue, fare, load and pickup, beside the same point last year.

// Over some departures. `lastYear` and `alike` count only the cabins that have a last year, so that they compare.
function moneyOf(departures) {
  const cabins = departures.flatMap((each) => each.money);
  const known = cabins.filter((each) => each.booked_revenue_last_year != null);
  const total = (rows, name) => (rows.length ? rows.reduce((all, each) => all + each[name], 0) : null);
  const ratio = (top, bottom) => (bottom ? top / bottom : null);
  const load = (rows, name) => ratio(rows.reduce((all, each) => all + each[name] * each.capacity, 0), total(rows, "capacity"));
  const figures = (rows, year = "") => ({
    revenue: total(rows, `booked_revenue${year}`),
    fare: ratio(total(rows, `booked_revenue${year}`), total(rows, `passengers${year}`)),
    load: load(rows.filter((each) => rows === cabins || each.booked_load_last_year != null), `booked_load${year}`),
    pickup: total(rows, `pickup${year}`),
  });
  const now = figures(cabins), expected = total(cabins, "expected_revenue");
  return {
    ...now, expected, toCome: expected == null ? null : expected - now.revenue, expectedLoad: load(cabins, "expected_load"),
    lastYear: figures(known, "_last_year"), alike: figures(known), isPartial: known.length > 0 && known.length < cabins.length,
  };
}

const signed = (value, digits = 0) => value.toLocaleString("en", { maximumFractionDigits: digits, signDisplay: "exceptZero" });
const growth = (now, then) => (then > 0 ? `${signed(100 * (now / then - 1), 1)}%` : "");
const MEASURES = {
  revenue: { title: "Booked revenue", show: (value) => number(value), change: growth },
  fare: { title: "Average fare", show: (value) => number(value, 2), change: growth },
  load: { title: "Booked load", show: (value) => percent(value, 1), change: (now, then) => `${signed(100 * (now - then), 1)} pts` },
  pickup: { title: "7-day pickup", show: (value) => number(value), change: (now, then) => signed(now - then) },
};

function changeIn(money, name) {
  const now = money.alike[name], then = money.lastYear[name];
  return now == null || then == null ? "" : MEASURES[name].change(now, then);
}

function moneyTiles(departures) {
  const money = moneyOf(departures);
  if (money.revenue == null) return null;
  const [revenue, ...others] = Object.entries(MEASURES).map(([name, { title, show }]) => {
    const then = money.lastYear[name], change = changeIn(money, name);
    if (then == null) return tile(title, show(money[name]), "No last year");
    return tile(title, show(money[name]), `Last year ${show(then)}${change && ` (${change})`}`,
      money.isPartial && `against ${show(money.alike[name])} now`);
  });
  const compared = departures.filter((each) => each.money.some((cabin) => cabin.booked_revenue_last_year != null));
  return [
    el("div.tiles", revenue,
      tile("Expected revenue", number(money.expected), `${number(money.toCome)} to come`, money.expectedLoad != null && `at a load of ${percent(money.expectedLoad)}`),
      others),
    money.isPartial && note(`Last year is known for ${number(compared.length)} of ${countOf(departures.length, "departure")}. Changes compare only the cabins that have one.`),
  ];
}

/** For a paged table whose rows have `money`. @returns {Column[]} */
function moneyColumns() {
  const [revenue, ...others] = Object.entries(MEASURES).map(([name, { title, show }]) => ({
    title, isNumber: true, value: ({ money }) => money[name],
    cell: ({ money }) => [show(money[name]), money.lastYear[name] != null
      && el("small", money.isPartial ? `${changeIn(money, name)} like for like` : `LY ${show(money.lastYear[name])}`)],
  }));
  const expected = {
    title: "Expected revenue", isNumber: true, value: ({ money }) => money.expected,
    cell: ({ money }) => [number(money.expected), money.expectedLoad != null && el("small", `load ${percent(money.expectedLoad)}`)],
  };
  return [revenue, expected, ...others];
}
