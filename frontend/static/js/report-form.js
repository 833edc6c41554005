// "Add" gives a result the next place in the report, and "Remove" takes it away.

const places = [...document.querySelectorAll(".report-row input[type=number]")];

for (const place of places) {
  const button = place.parentElement.querySelector("[data-place]");
  const label = () => (button.textContent = place.value ? "Remove" : "Add");
  place.addEventListener("input", label);
  button.addEventListener("click", () => {
    place.value = place.value ? "" : Math.max(...places.map(({ value }) => Number(value))) + 1;
    label();
  });
}
