// "Use as input": shows the whole CDF or a tail, and keeps that choice while the candidates change.

import { draw } from "./charts.js";

const buttons = [...document.querySelectorAll("[data-view]")];

function redraw() {
  const source = document.getElementById("candidate-views");
  if (!source) return;
  const { view } = buttons.find((button) => button.getAttribute("aria-pressed") === "true").dataset;
  draw(document.getElementById("candidate-plot"), JSON.parse(source.textContent)[view]);
}

for (const chosen of buttons) {
  chosen.addEventListener("click", () => {
    for (const button of buttons) button.setAttribute("aria-pressed", button === chosen);
    redraw();
  });
}
document.addEventListener("input", ({ target }) => {
  if (target.matches("[type=radio][data-needs-limits]")) document.getElementById("limits").open = true;
});
document.addEventListener("htmx:afterSettle", redraw);
redraw();
