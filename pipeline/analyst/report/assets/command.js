// An override for the departure on show, as a command to copy.

// For a POSIX shell, where nothing between single quotes is special.
const quoted = (word) => (/^[\w.:/-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
const flag = (name, value) => `--${name}${value.startsWith("-") ? "=" : " "}${quoted(value)}`;

function commandCard(title, flight, departure, ods) {
  const keys = ods.flatMap((od) => od.classes.toReversed().map((each) => ({ od, ...each })));
  let key = keys.find((each) => each.limit > 0) ?? keys[0];
  const command = el("code"), reason = Object.assign(el("input"), { ariaLabel: "Reason", placeholder: "needed", oninput: show });
  const copy = Object.assign(el("button"), {
    onclick: () => {
      getSelection().selectAllChildren(command);
      // Unlike navigator.clipboard, this also works on a page served over plain HTTP.
      copy.textContent = document.execCommand("copy") ? "Copied" : "Copy it by hand";
    },
  });
  function show() {
    const flags = { date: departure.date, origin: key.od.origin, destination: key.od.destination, class: key.name, reason: reason.value };
    command.textContent = ["seatline override add close", quoted(flight.name), ...Object.entries(flags).map((each) => flag(...each))].join(" ");
    Object.assign(copy, { textContent: "Copy", disabled: !reason.value.trim() });
  }
  show();
  return card(title, null,
    el("div.row.filters",
      choice("Class", keys.map((each) => `${each.od.name} ${each.name}`), (n) => { key = keys[n]; show(); }, keys.indexOf(key)),
      el("label", "Reason ", reason), copy),
    command, note("Paste it into a shell such as bash. It takes effect at the next run. seatline override add --help lists the other actions."));
}
