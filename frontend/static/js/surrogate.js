// Keeps each slider and its box in step. Capturing, it runs before htmx reads the boxes.

const form = document.getElementById("sliders");

form.addEventListener(
  "input",
  ({ target }) => {
    if (target.value === "") return;
    const [slider, box] = target.closest(".slider").querySelectorAll("input");
    const value = target.valueAsNumber;
    if (target === box) slider.value = value;
    else box.value = Math.abs(value) >= 1e6 ? value.toExponential() : value; // all its digits would not fit
  },
  { capture: true },
);

// The last answer belongs to other inputs, and must not pass for the answer to these.
for (const failure of ["htmx:sendError", "htmx:responseError"]) {
  form.addEventListener(failure, () => {
    document.getElementById("prediction").textContent = "No prediction: the server did not give one. Reload the page.";
  });
}
