// Follows a run in progress, and loads the page again once the run has ended.

import { draw } from "./charts.js";

const live = document.getElementById("live");
const plot = document.getElementById("live-plot");
const opened = performance.now();
let drawn = "";

function show(state) {
  for (const slot of live.querySelectorAll("[data-live]")) {
    const text = String(state[slot.dataset.live]);
    if (slot.textContent !== text) slot.textContent = text; // a screen reader announces every change
  }
  live.querySelector(".badge").className = `badge ${state.status}`;
  live.querySelector("progress").value = state.percent;
  document.getElementById("restarted").hidden = !state.restarted;
  document.getElementById("no-estimate").hidden = Boolean(state.figure);
  const figure = JSON.stringify(state.figure);
  if (state.figure && figure !== drawn) draw(plot, state.figure, { displayModeBar: false });
  drawn = figure;
}

async function follow() {
  const response = await fetch(live.dataset.source).catch(() => null);
  // Signed out, or no longer a member: the page itself says so.
  if (response?.redirected || [403, 404].includes(response?.status)) return location.reload();
  const state = response?.ok && (await response.json().catch(() => null));
  if (state && !state.active) return location.reload();
  document.getElementById("offline").hidden = Boolean(state);
  if (state) show(state);
  const eager = state && state.status !== "waiting" && !document.hidden && performance.now() - opened < 30_000;
  setTimeout(follow, eager ? 300 : 1000);
}

follow();
