// Behaviour that every page shares. Listeners sit on the document, so they serve what htmx swaps in too.

let toastTimer;

function toast(text, tone) {
  const notice = Object.assign(document.createElement("p"), { className: `notice ${tone}`, textContent: text });
  document.getElementById("toast").replaceChildren(notice);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => notice.remove(), 6000);
}

async function copy(source) {
  try {
    await navigator.clipboard.writeText(source.value ?? source.textContent);
    toast("Copied.", "success");
  } catch {
    // Browsers keep the clipboard from pages served over plain HTTP.
    if (source.select) source.select();
    else getSelection().selectAllChildren(source);
    toast("The text is selected. Press Ctrl+C or ⌘C to copy it.", "info");
  }
}

function selectTab(chosen) {
  for (const tab of chosen.closest("[role=tablist]").querySelectorAll("[role=tab]")) {
    tab.setAttribute("aria-selected", tab === chosen);
    tab.tabIndex = tab === chosen ? 0 : -1;
    document.getElementById(tab.getAttribute("aria-controls"))?.toggleAttribute("hidden", tab !== chosen);
  }
}

function showLocalTimes() {
  const style = { day: "numeric", month: "short", year: "numeric", hour: "2-digit", minute: "2-digit" };
  for (const time of document.querySelectorAll("time[data-local]")) {
    time.textContent = new Date(time.dateTime).toLocaleString("en-GB", { ...style, timeZoneName: "short" });
  }
}

document.addEventListener("click", ({ target }) => {
  for (const menu of document.querySelectorAll("details.menu[open]")) menu.open = menu.contains(target);
  const copier = target.closest("[data-copy]");
  if (copier) copy(document.querySelector(copier.dataset.copy));
  const tab = target.closest("[role=tab]");
  if (tab) selectTab(tab);
  if (target.closest("[data-print]")) print();
});

document.addEventListener("keydown", (event) => {
  const menu = document.querySelector("details.menu[open]");
  if (menu && event.key === "Escape") {
    menu.open = false;
    menu.querySelector("summary").focus();
  }
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (step && event.target.matches("[role=tab]")) {
    const tabs = [...event.target.closest("[role=tablist]").querySelectorAll("[role=tab]")];
    const next = tabs.at((tabs.indexOf(event.target) + step) % tabs.length);
    next.focus();
    next.click();
  }
});

document.addEventListener(
  "submit",
  (event) => {
    const question = event.submitter?.dataset.confirm ?? event.target.dataset.confirm;
    if (question && !confirm(question)) {
      event.preventDefault();
      event.stopPropagation();
    }
  },
  { capture: true },
);

document.addEventListener("htmx:sendError", () => toast("The server does not answer. Check that it is running.", "danger"));
document.addEventListener("htmx:responseError", ({ detail }) => {
  toast(`The server could not do that (error ${detail.xhr.status}). Try again, or reload the page.`, "danger");
});
document.addEventListener("htmx:afterSettle", showLocalTimes);
showLocalTimes();
