// A table that sorts by any heading and shows a page at a time.

const ROWS_ON_A_PAGE = 10; // about a screenful

// Rows that tie keep their order, and empty values come last either way.
function sortedBy(rows, column, direction) {
  if (!column) return rows;
  const order = (a, b) => (a == null || b == null ? Number(a == null) - Number(b == null) : direction * (Number(a > b) - Number(a < b)));
  return rows.map((row) => [column.value(row), row]).sort(([a], [b]) => order(a, b)).map(([, row]) => row);
}

/** @returns {Column} */
const wordColumn = (title, value, show = (text) => text) => ({ title, value, cell: (row) => show(value(row)) });
/** @returns {Column} */
const numberColumn = (title, value, show = (each) => number(each)) => ({ ...wordColumn(title, value, show), isNumber: true });

/** @param {Column[]} columns @param {any[]} rows @param {Row} state The order and the page. */
function pagedTable(columns, rows, state) {
  const node = el("div");
  const changing = (text, changes, disabled = false) => Object.assign(button(text, () => {
    const buttons = () => [...node.querySelectorAll("button")].filter((each) => !each.closest("tbody"));
    const at = buttons().indexOf(/** @type {HTMLButtonElement} */ (document.activeElement));
    Object.assign(state, changes);
    show();
    if (at >= 0) (buttons()[at].disabled ? buttons().findLast((each) => !each.disabled) : buttons()[at]).focus();
  }), { disabled });
  const kind = (column) => (column.isNumber ? ".number" : ".words");
  const heading = (column, n) => {
    const isSorted = n === state.column, direction = isSorted ? -state.direction : column.isNumber ? -1 : 1;
    return Object.assign(el(`th${kind(column)}`, column.title && changing(column.title, { column: n, direction, start: 0 })),
      { ariaSort: isSorted ? (state.direction > 0 ? "ascending" : "descending") : null });
  };
  const cell = (row) => (column) => {
    const made = el(`td${kind(column)}`, column.cell(row));
    made.dataset.title = column.title;
    return made;
  };
  function show() {
    const start = state.start < rows.length ? state.start : 0, end = Math.min(start + ROWS_ON_A_PAGE, rows.length);
    const page = sortedBy(rows, columns[state.column], state.direction).slice(start, end);
    node.replaceChildren(el("div",
      el("div.scroll", el("table.paged", el("thead", el("tr", columns.map(heading))), el("tbody", page.map((row) => el("tr", columns.map(cell(row))))))),
      rows.length > ROWS_ON_A_PAGE && el("div.row.filters",
        changing("Previous", { start: start - ROWS_ON_A_PAGE }, start === 0),
        changing("Next", { start: end }, end === rows.length),
        `${number(start + 1)} to ${number(end)} of ${number(rows.length)}`)));
  }
  show();
  return node;
}
