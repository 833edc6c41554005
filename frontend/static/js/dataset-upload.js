// The drop zone: files that are chosen or dropped go up at once, unless one is beyond the limit.

const form = document.querySelector("form[data-upload]");
const zone = form.querySelector(".dropzone");
const input = form.elements.file;

function show({ busy = false, fault = "" }) {
  form.querySelector("[data-idle]").hidden = busy;
  form.querySelector("[data-busy]").hidden = !busy;
  Object.assign(form.querySelector("[data-fault]"), { textContent: fault, hidden: !fault });
}

function send() {
  const files = [...input.files];
  const { limit, limitText } = form.dataset;
  const large = files.find((file) => file.size > limit);
  let fault = "";
  if (large) fault = `${large.name} is larger than ${limitText}. Keep only the rows and columns you need.`;
  else if (files.length > 100 || files.reduce((sum, file) => sum + file.size, 0) > limit) {
    fault = `Upload at most 100 files, or ${limitText}, at a time.`;
  }
  show({ fault, busy: !fault && files.length > 0 });
  if (fault) input.value = "";
  else if (files.length) form.submit();
}

input.addEventListener("change", send);

// A file that just misses the zone is taken too; left alone, the browser would open it in place of the page.
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    zone.classList.toggle("over", type === "dragover");
    if (type !== "drop") return;
    if ([...event.dataTransfer.items].some((item) => item.webkitGetAsEntry()?.isDirectory)) {
      show({ fault: "That is a folder. Drop the files in it instead." });
    } else {
      input.files = event.dataTransfer.files;
      send();
    }
  });
}

// The Back button brings the page back as it was left.
addEventListener("pageshow", ({ persisted }) => {
  if (!persisted) return;
  input.value = "";
  show({});
});
