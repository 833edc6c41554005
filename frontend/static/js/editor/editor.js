// Keeps the editor in step with the typing. The server draws the whole form anew, and the page is morphed into it.
// Requests go one at a time, and no answer ever changes a control that was edited after its request left.

const PAUSE = 300; // ms of quiet before the form is sent
const form = document.getElementById("editor");
const connection = document.getElementById("connection");
const edited = new Set(); // controls that the server has not seen yet
let queue = Promise.resolve();
let timer;
let leaving = false;
let acting = false;

function send(action = "") {
  clearTimeout(timer);
  const origin = document.activeElement;
  queue = queue.then(() => exchange(action, origin)).catch((error) => {
    form.toggleAttribute("data-unsaved", true);
    warn(error instanceof TypeError ? "The server does not answer. Check that it is running." : error.message);
  });
  return queue;
}

function warn(text) {
  connection.textContent = `${text} What you typed is still here, but it is not saved.`;
  connection.hidden = false;
}

async function exchange(action, origin) {
  if (leaving || !(action || edited.size)) return;
  const body = new FormData(form);
  body.set("_action", action);
  // Signing in again in another tab changes the token.
  const token = document.cookie.match(/(?:^|; )csrftoken=(\w+)/);
  if (token) body.set("csrfmiddlewaretoken", token[1]);
  if (edited.size) form.toggleAttribute("data-unsaved", true);
  edited.clear();
  const response = await fetch(form.getAttribute("action"), { method: "POST", body, headers: { "X-Editor": "1" } });
  if (response.redirected) throw new Error("You are signed out. Sign in again in another tab, then go on here.");
  if (response.headers.has("X-Go-To")) {
    leaving = !edited.size;
    history.replaceState(null, "", response.headers.get("X-Study"));
    form.setAttribute("action", response.headers.get("X-Study"));
    form.elements._version.value = response.headers.get("X-Version");
    return location.assign(response.headers.get("X-Go-To"));
  }
  const answer = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("editor");
  if (!answer) throw new Error(`The server could not do that (error ${response.status}).`);
  connection.hidden = true;
  if (edited.size && !action) return; // out of date, and the next request is due
  // These answers draw the rows anew, so they have no place for what was typed meanwhile.
  if (edited.size && (action.startsWith("tab:") || response.headers.has("X-Merged"))) return exchange(action, origin);
  const movedOn = edited.size > 0 || ![origin, document.body].includes(document.activeElement);
  morph(answer, action);
  if (response.ok && action === "save") history.replaceState(null, "", form.getAttribute("action"));
  if (action && !movedOn) showOutcome(action, response);
}

function morph(answer, action) {
  const active = document.activeElement;
  const top = active.getBoundingClientRect().top;
  const beforeNodeMorphed = (shown, drawn) => {
    if (shown instanceof HTMLDetailsElement) {
      const news = drawn.open && (action || drawn.dataset.inUse !== shown.dataset.inUse);
      drawn.open = (shown.open || news) && !(action && shown.matches(".menu"));
    }
    return action === "import" || !edited.has(shown);
  };
  Idiomorph.morph(form, answer, { callbacks: { beforeNodeMorphed } });
  for (const control of edited) mirror(control);
  document.title = form.dataset.title;
  // Messages come and go above the control in use, which must stay where it is.
  if (!action && active.isConnected && active.matches("input, select, textarea")) {
    scrollBy(0, active.getBoundingClientRect().top - top);
  }
}

function showOutcome(action, response) {
  if (!response.ok || response.headers.has("X-Merged")) return reveal(document.getElementById("alert") ?? document.getElementById("problems"));
  if (form.dataset.added) {
    const row = document.getElementById(form.dataset.added);
    const first = row.querySelector(row.matches(".question") ? ".field + .field [name]" : ".field [name]");
    reveal(first);
    first.select?.();
  } else if (action.startsWith("remove:")) {
    document.getElementById(action.slice("remove:".length).replace(/\.[^.]*$/, ""))?.focus({ preventScroll: true });
  }
}

function reveal(element) {
  for (let around = element; around; around = around.parentElement) {
    if (around instanceof HTMLDetailsElement) around.open = true;
  }
  element?.focus({ preventScroll: true });
  element?.scrollIntoView({ block: "center" });
}

// The lines behind a formula give it its height and its line numbers.
function mirror(control) {
  const lines = control.value.split("\n").map((textContent) => Object.assign(document.createElement("div"), { textContent }));
  control.closest(".listing")?.querySelector(".mirror").replaceChildren(...lines);
}

form.addEventListener("input", ({ target }) => {
  if (target.type === "file") return;
  edited.add(target);
  mirror(target);
  clearTimeout(timer);
  timer = setTimeout(send, target instanceof HTMLSelectElement ? 0 : PAUSE);
});

// What was typed before this script arrived counts too.
for (const control of form.querySelectorAll("textarea, input:not([type]), input[type=text]")) {
  if (control.value !== control.defaultValue) control.dispatchEvent(new Event("input", { bubbles: true }));
}

form.addEventListener("change", async ({ target }) => {
  if (target.type !== "file" || !target.files.length) return;
  if (!unsaved() || confirm("Replace your unsaved changes with this file?")) await send("import");
  target.value = "";
});

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const action = event.submitter?.value ?? "save";
  const runs = action.startsWith("run:");
  if (runs && acting) return; // a double click starts one run
  acting ||= runs;
  await send(action);
  if (runs) acting = false;
});

form.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-target]");
  const control = link && document.getElementById(link.dataset.target);
  if (!control) return;
  event.preventDefault();
  reveal(control);
  if (link.dataset.line && control.setSelectionRange) {
    const before = control.value.split("\n").slice(0, link.dataset.line - 1);
    const offset = before.reduce((sum, line) => sum + line.length + 1, link.dataset.column - 1);
    control.setSelectionRange(offset, offset);
    control.closest(".listing")?.querySelector(".mirror").children[before.length]?.scrollIntoView({ block: "center" });
  }
});

document.addEventListener("keydown", (event) => {
  if (event.key === "s" && (event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    send("save");
  }
});

const unsaved = () => edited.size > 0 || form.hasAttribute("data-unsaved");

addEventListener("beforeunload", (event) => {
  if (unsaved() && !leaving) event.preventDefault();
});

addEventListener("pageshow", ({ persisted }) => {
  if (persisted && leaving) location.reload();
});
