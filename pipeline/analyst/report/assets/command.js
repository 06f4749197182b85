// The report changes nothing, so it gives each order as a command to copy.

// For a POSIX shell, where nothing between single quotes is special.
const quoted = (word) => (/^[\w.:/-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
const flag = (name, value) => `--${name}${value.startsWith("-") ? "=" : " "}${quoted(value)}`;
const commandLine = (words, flags = {}) => ["seatline", ...words.filter((word) => word != null).map((word) => quoted(String(word))),
  ...Object.entries(flags).filter(([, value]) => value != null).map(([name, value]) => flag(name, value))].join(" ");

/** @param {Order} order */
function commandOf(order, reason) {
  if (order.revoke) return commandLine(["override", "revoke", order.revoke, "--now"], { reason });
  const { departure_from: date, cabin, origin, destination, fare_class } = order;
  return commandLine(["override", "add", order.action, order.flight, order.value, "--now"], { date, cabin, origin, destination, class: fare_class, reason });
}

/** @param {Order} order */
function commandBox(order) {
  const command = el("code"), reason = input("text", { placeholder: "needed", oninput: show });
  const copy = button("Copy", () => {
    getSelection().selectAllChildren(command);
    // Unlike navigator.clipboard, this also works on a page served over plain HTTP.
    copy.textContent = document.execCommand("copy") ? "Copied" : "Copy it by hand";
  });
  function show() {
    command.textContent = commandOf(order, reason.value);
    Object.assign(copy, { textContent: "Copy", disabled: !reason.value.trim() });
  }
  show();
  return [
    el("div.row.filters", labelled("Reason", reason), copy), command,
    note("Paste it into a shell such as bash. With --dry-run it shows the money first. seatline app does all this in the browser."),
  ];
}
