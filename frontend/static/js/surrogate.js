// Keeps each slider and its box in step. Capturing, it runs before htmx reads the boxes.

const form = document.getElementById("sliders");

form.addEventListener(
  "input",
  ({ target }) => {
    for (const twin of target.closest(".slider").querySelectorAll("input")) {
      if (twin !== target && target.value !== "") twin.value = target.value;
    }
  },
  { capture: true },
);

// The last answer belongs to other inputs, and must not pass for the answer to these.
for (const failure of ["htmx:sendError", "htmx:responseError"]) {
  form.addEventListener(failure, () => {
    document.getElementById("prediction").textContent = "No prediction: the server did not give one. Reload the page.";
  });
}
