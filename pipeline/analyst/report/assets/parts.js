// Building blocks of the pages. Users' text goes in as text nodes only, never as markup.
"use strict";

const ALERT_NAMES = {
  held: "Held",
  stopped: "Sales stopped",
  off_sale: "Off sale",
  oversold: "Oversold",
  set_aside: "Booking set aside",
  no_limits: "No limits",
  override_unmet: "Floor not met",
  run_failed: "Run failed",
  stale_data: "Stale data",
  stale_limits: "Stale limits",
  fare_gap: "Fare gap",
  denied_boarding: "Denied boarding",
  top_fare_closed: "Top fare closed",
  sells_out_early: "Sells out early",
  ahead_of_curve: "Ahead of curve",
  behind_curve: "Behind curve",
  limits_moved: "Limits moved",
  flies_empty: "Flies empty",
  fallback_forecast: "Fallback forecast",
};
const SEVERITIES = ["high", "medium", "low"];

function el(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  node.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return node;
}

const link = (href, text) => Object.assign(el("a", text), { href });
const note = (text) => el("p.note", text);
const number = (value, digits = 0) =>
  value == null ? "" : value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
const percent = (value, digits = 0) => (Number.isFinite(value) ? `${number(100 * value, digits)}%` : "");
const countOf = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const distinct = (values) => [...new Set(values)];
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"]; // asking the locale takes seconds for a large fleet
const dayName = (date) => `${WEEKDAYS[new Date(date).getUTCDay()]} ${date}`;
const departureUrl = (flight, date) => `#departure/${encodeURIComponent(flight.name)}/${date}`;

function card(title, controls, ...children) {
  return el("section.card", el("div.row.spread", el("h2", title), controls), children);
}

// A heading that starts with "#" marks a column of numbers.
function table(headings, rows) {
  const kind = (column) => (headings[column].startsWith("#") ? ".number" : "");
  const head = el("tr", headings.map((name, column) => el(`th${kind(column)}`, name.replace(/^#/, ""))));
  const body = rows.map((row) => el("tr", row.map((cell, column) => el(`td${kind(column)}`, cell))));
  return el("div.scroll", el("table", el("thead", head), el("tbody", body)));
}

// Calls `onChange` with the chosen position.
function choice(label, names, onChange, chosen = 0) {
  const select = el("select", names.map((name) => el("option", name)));
  select.selectedIndex = chosen;
  select.ariaLabel = label;
  select.onchange = () => onChange(select.selectedIndex);
  return el("label", `${label} `, select);
}

const alertName = (alert) => ALERT_NAMES[alert] ?? alert;
const alertText = (alert) => alertLine(alert).textContent;

function alertLine({ alert, severity, cabin, origin, destination, message }) {
  const where = [origin && `${origin}-${destination}`, cabin && cabin !== "Y" && `cabin ${cabin}`].filter(Boolean);
  const tag = el(`span.tag.${severity}`, alertName(alert));
  return el("div.alert", tag, " ", where.length > 0 && `${where.join(", ")}: `, message);
}

function overridesTable(overrides, extra = {}) {
  const rows = overrides.map((each) => [
    each.id, each.what, each.scope, each.period, each.author, each.reason,
    ...Object.values(extra).map((cell) => cell(each)),
  ]);
  return table(["Override", "Does", "Scope", "In force", "By", "Reason", ...Object.keys(extra)], rows);
}
