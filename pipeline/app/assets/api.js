// Asking the server. Addresses are relative, so that a proxy may serve the workbench under any path.

class Refusal extends Error {
  constructor(status, body) {
    super(body.detail);
    this.status = status;
    this.body = body;
  }
}

/** @param {string} method @param {string} path @param {{query?: Row, body?: any, headers?: Row}} options */
async function ask(method, path, { query = {}, body, headers = {} } = {}) {
  const isJson = body !== undefined && !(body instanceof Blob);
  const response = await fetch(`api/v1/${path}?${new URLSearchParams(query)}`, {
    method, body: isJson ? JSON.stringify(body) : body,
    headers: { "X-Seatline": "1", ...(isJson && { "Content-Type": "application/json" }), ...headers },
  }).catch(() => {
    throw new Error("the workbench does not answer. If you were changing something, look at the status page before you try again");
  });
  const answer = await response.json().catch(() => ({ detail: `the server answered ${response.status} ${response.statusText}` }));
  if (response.status === 401 && !headers.Authorization) showSignIn();
  if (!response.ok) throw new Refusal(response.status, answer);
  return answer;
}

// For what may take long. `node` shows its progress meanwhile.
async function work(node, method, path, body) {
  const show = (progress, messages = []) => fill(node, Object.assign(el("p", progressLine(progress), messages.map((text) => ` ${text}`)), { role: "status" }));
  show(null);
  try {
    const { work_id: id } = await ask(method, path, { body, headers: { Prefer: "respond-async" } });
    for (;;) {
      const state = await ask("GET", `work/${id}`);
      if (state.status >= 400) throw new Refusal(state.status, state.body);
      if (state.status) return state.body;
      show(state.progress, state.messages);
    }
  } finally {
    fill(node);
  }
}

function progressLine(progress) {
  const { label, done, total } = progress ?? {};
  const bar = Object.assign(el("progress"), { ariaLabel: "Progress" }, total && { max: total, value: done });
  return [bar, label && ` ${label}: ${number(done)}${total ? ` of ${number(total)}` : ""}.`];
}
