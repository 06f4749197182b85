// Loading files: what was understood, what would change and every warning, and then a confirmation.

async function loadPage() {
  const result = el("div"), picker = input("file", { multiple: true });
  let dropped = [];
  const preview = once(result, () => previewFiles(result, dropped));
  const take = (files) => {
    dropped = [...files];
    picker.value = ""; // so that a mended file can be chosen again
    if (dropped.length) preview();
  };
  const zone = el("label.drop", "Drop schedules, fares, bookings or other input files here, or choose them.", picker);
  picker.onchange = () => take(picker.files);
  zone.ondragover = () => zone.classList.add("over");
  zone.ondragleave = () => zone.classList.remove("over");
  const page = el("div", el("h1", "Load files"),
    note(`Up to ${number(user.max_upload_mb)} MB together. Nothing is stored until you confirm.`), zone, result);
  // On the whole page, or a file that misses the box would be opened by the browser.
  page.ondragover = (event) => event.preventDefault();
  page.ondrop = (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    take(event.dataTransfer.files);
  };
  return page;
}

/** @param {HTMLElement} node @param {File[]} files */
async function previewFiles(node, files) {
  if (sum(files.map((each) => each.size)) > user.max_upload_mb * 1e6) {
    throw new Error(`these files have more than ${number(user.max_upload_mb)} MB. Zip them, or load them with seatline ingest`);
  }
  const path = `uploads/${(await ask("POST", "uploads")).upload_id}`;
  for (const [done, file] of files.entries()) {
    fill(node, el("p", progressLine({ label: "Files sent", done, total: files.length })));
    await ask("PUT", path, { query: { name: file.name, written_at: file.lastModified / 1000 }, body: file });
  }
  const found = await work(node, "POST", `${path}/preview`), result = el("div");
  const confirm = button(`Load ${countOf(files.length, "file")}`, once(result, async () => {
    const answer = await work(result, "POST", `${path}/confirm`);
    showOutcome(node, [answer], "Limits are solved again by the next sync or run.", button("Sync now", syncDialog));
  }), ".main");
  fill(node,
    found.refusal && faultLine(`Refused: ${found.refusal}`), found.warnings.map(faultLine),
    found.files.map(({ summary, understood, warnings }) => card(summary, null,
      warnings.map((text) => el("p.banner", text)),
      Object.keys(understood).length > 0 && table(["Read as", ""], Object.entries(understood)))),
    !found.refusal && card("What would change", null, changesByFlight(found), el("div.row.filters", confirm, button("Cancel", () => fill(node))), result));
  focusOn(node);
}

function changesByFlight({ flights, runs }) {
  if (!flights.length) return el("p", "No published flight would change.");
  return [
    el("p", `The inputs of ${countOf(flights.length, "published flight")} would change.${runs.length < flights.length ? ` A run was tried for the first ${runs.length}.` : ""}`),
    runs.map(({ flight, change_count, limit_count, notes }) => el("div.item",
      el("b", `${flight}: `), `a run would then change ${number(change_count)} of ${countOf(limit_count, "limit")}.`,
      notes.map((text) => el("p.banner", text)))),
  ];
}
