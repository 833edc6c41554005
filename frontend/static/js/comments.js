// Posts comments without leaving the page, which may hold unsaved edits of a study.
// A draft stays in the tab's storage until the server has taken it, so it outlasts a reload too.

const section = document.getElementById("comments");
const boxes = () => [...section.querySelectorAll("textarea")];
const keyOf = (box) => `comment:${section.dataset.user}:${box.id}`;
const sending = new Set(); // the forms on their way
let queue = Promise.resolve();

function keep(box, text) {
  try {
    if (text) sessionStorage.setItem(keyOf(box), text);
    else sessionStorage.removeItem(keyOf(box));
  } catch {
    // Without storage a draft lasts as long as the page.
  }
}

function kept(box) {
  try {
    return sessionStorage.getItem(keyOf(box));
  } catch {
    return null;
  }
}

function unfold(element) {
  for (let around = element; around; around = around.parentElement.closest("details")) around.open = true;
}

function fill(draftOf) {
  for (const box of boxes()) {
    box.value = draftOf(box) ?? box.value;
    if (box.value) unfold(box);
  }
}

async function send(form) {
  const body = new FormData(form);
  const box = form.elements.text;
  const sent = box?.value;
  // Signing in again in another tab changes the token.
  const token = document.cookie.match(/(?:^|; )csrftoken=(\w+)/);
  if (token) body.set("csrfmiddlewaretoken", token[1]);
  const response = await fetch(form.action, { method: "POST", body, headers: { "X-Comments": "1" } });
  if (response.redirected) throw new Error("You are signed out. Sign in again in another tab, then try again here.");
  const answer = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("comments");
  if (response.status === 404) throw new Error("This page's subject is in the bin, or you have left its project.");
  if (!answer) throw new Error(`The server could not do that (error ${response.status}).`);

  const drafts = new Map(boxes().map(({ id, value }) => [id, value]));
  if (response.ok && box && drafts.get(box.id) === sent) {
    drafts.delete(box.id);
    keep(box, "");
  }
  const active = document.activeElement;
  const movedOn = active !== document.body && !form.contains(active);
  section.className = answer.className;
  section.replaceChildren(...answer.children);
  fill(({ id }) => drafts.get(id));
  const next = movedOn ? active.id : response.ok ? `comment-${response.headers.get("X-Comment")}` : box?.id;
  const target = section.querySelector(`[id="${next}"]`);
  (target?.closest(".thread:not([open])")?.querySelector("summary") ?? target)?.focus();
  document.dispatchEvent(new Event("htmx:afterSettle")); // shows the new times as local ones
}

function warn(form, error) {
  const text = error instanceof TypeError ? "The server does not answer. Check that it is running." : error.message;
  const fault = (form.closest(".thread") ?? form).querySelector(".error");
  const shown = document.getElementById(fault.id);
  shown.textContent = form.elements.text ? `${text} What you typed is still here, but it is not posted.` : text;
  unfold(shown);
}

section.addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target;
  if (sending.has(form)) return; // a double click posts once
  sending.add(form);
  queue = queue
    .then(() => send(form))
    .catch((error) => warn(form, error))
    .finally(() => sending.delete(form));
});

section.addEventListener("input", ({ target }) => keep(target, target.value));

section.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) event.target.form?.requestSubmit();
});

section.addEventListener("click", ({ target }) => {
  if (target.matches(".reply > summary")) requestAnimationFrame(() => target.parentElement.querySelector("textarea").focus());
});

function showLinked() {
  const linked = location.hash.startsWith("#comment-") && document.getElementById(location.hash.slice(1));
  if (!linked) return;
  unfold(linked);
  linked.scrollIntoView({ block: "center" });
}

addEventListener("hashchange", showLinked);
fill(kept);
showLinked();
