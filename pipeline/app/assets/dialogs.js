// What all the workbench's forms share.

const submit = (text) => Object.assign(el("button.main", text), { type: "submit" });
const reasonField = (more = {}) => input("text", { required: true, pattern: ".*\\S.*", ...more });
const wide = (node) => withClass("wide", node);

// It takes no second click while the first is at work, and shows in `result` why that failed.
function once(result, act) {
  let isBusy = false;
  return async (event) => {
    event?.preventDefault();
    if (isBusy) return;
    isBusy = true;
    try {
      await act();
    } catch (error) {
      fill(result, faultLine(error.message));
    } finally {
      isBusy = false;
    }
  };
}

function formOf(result, act, ...children) {
  const form = /** @type {HTMLFormElement} */ (el("form", children));
  form.onsubmit = once(result, act);
  return form;
}

function focusOn(node) {
  node.tabIndex = node.matches("button, input, select") ? 0 : -1;
  node.focus();
}

// What an action answered. The page beneath is drawn afresh.
function showOutcome(node, answers, ...more) {
  const told = el("div", answers.map(({ message, notes, exported, failures, is_published }) => [
    Object.assign(el(is_published === false || failures.length ? "p.banner" : "p.done", message), { role: "status" }),
    failures.map(faultLine), notes.map(note), exported && note(exported),
  ]));
  fill(node, told, el("div.row.filters", more));
  focusOn(told);
}

// Asks before it acts. `steps` get the reason and the node for progress, and each gives an action's answer.
function confirmDialog({ title, text, verb, needsReason = false }, ...steps) {
  const reason = reasonField(), result = el("div"), go = submit(verb);
  const form = formOf(result, async () => {
    const answers = [];
    try {
      for (const step of steps) answers.push(await step(reason.value, result));
    } catch (error) {
      if (!answers.length) throw error;
      answers.at(-1).failures.push(error.message); // the steps before it are stored
    }
    showOutcome(body, answers);
    showPage();
  }, el("p", text), needsReason && el("div.fields", wide(labelled("Reason", reason))), go);
  const body = openDialog(title, form, result);
  (needsReason ? reason : go).focus();
}
