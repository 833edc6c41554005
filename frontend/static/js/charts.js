// Draws every Plotly figure. A figure names its colours as `var(--token)`, so it follows the stylesheet.

const CONFIG = {
  showSendToCloud: false,
  displaylogo: false,
  responsive: true,
  showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  toImageButtonOptions: { filename: "figure", scale: 2 },
};
const PRINT_WIDTH = 670; // fits both A4 and Letter
const IMAGE_WIDTH = 900;
const TITLE_HEIGHT = 72; // with room for a legend below it
const TOKEN = /^var\((--[\w-]+)\)$/;

let loading;

/** plotly.js is large, so it is fetched when the first figure needs it. */
function plotly() {
  loading ??= new Promise((resolve, reject) => {
    if (window.Plotly) return resolve(window.Plotly);
    const script = document.createElement("script");
    script.src = document.documentElement.dataset.plotly;
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      loading = undefined;
      reject(new Error("plotly.js could not be loaded"));
    };
    document.head.append(script);
  });
  return loading;
}

/** A copy of the figure with the value that each token has in `style`. */
function themed(figure, style = getComputedStyle(document.documentElement)) {
  return JSON.parse(JSON.stringify(figure), (key, value) => {
    const token = typeof value === "string" && TOKEN.exec(value);
    return (token && style.getPropertyValue(token[1]).trim()) || value;
  });
}

/** Draw `{data, layout}` in the element, or update what it shows. `config` adds to Plotly's, e.g. `staticPlot`. */
export async function draw(element, figure, config = {}) {
  element.drawn = { figure, config };
  const [Plotly] = await Promise.all([plotly(), document.fonts.ready]);
  if (element.isConnected && element.drawn.figure === figure) await render(Plotly, element);
  return element;
}

function render(Plotly, element) {
  const { data, layout = {} } = themed(element.drawn.figure);
  const touch = matchMedia("(pointer: coarse)").matches; // a finger on a figure scrolls the page
  const config = { ...CONFIG, ...(touch && { displayModeBar: false }), ...element.drawn.config };
  if (touch) layout.dragmode = false;
  // Plotly resizes after a delay, which is too late for the printed page.
  if (matchMedia("print").matches) {
    layout.width = Math.min(element.clientWidth, PRINT_WIDTH);
    layout.height = element.clientHeight;
    Plotly.purge(element); // or a legend keeps its place from the screen
  }
  return Plotly.react(element, data, layout, config).then(() => {
    // Loose tick labels tell a listener nothing; the element's own label speaks for the figure.
    for (const layer of element.querySelectorAll(".main-svg")) layer.setAttribute("aria-hidden", "true");
    element.removeAllListeners("plotly_click");
    element.on("plotly_click", ({ points }) => element.dispatchEvent(new CustomEvent("chart:click", { bubbles: true, detail: points[0] })));
  });
}

/** The tokens of the light theme, whichever theme is showing. */
function lightStyle() {
  const rules = [...document.styleSheets].flatMap((sheet) => [...sheet.cssRules]);
  return rules.find((rule) => rule.selectorText === ":root").style;
}

/** Save a chart for a document: with its title, on white, and at one size on every screen. */
async function save(chart, format) {
  const plot = chart.querySelector(".plot");
  const title = chart.querySelector(".chart-title")?.textContent.trim() ?? "";
  const style = lightStyle();
  const { data, layout = {} } = themed(plot.drawn.figure, style);
  if (title) {
    const text = title.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("%{", "%&#123;");
    const font = { size: 15, weight: 600, color: style.getPropertyValue("--ink").trim() };
    layout.title = { text, font, x: 0, y: 1, yanchor: "top", pad: { l: 12, t: 14 } };
    layout.margin = { ...layout.margin, t: TITLE_HEIGHT, l: 72 };
  }
  const filename = title.toLowerCase().match(/[\p{L}\p{N}]+/gu)?.join("-").slice(0, 80) ?? "figure";
  const size = { width: IMAGE_WIDTH, height: plot.clientHeight + TITLE_HEIGHT, scale: format === "png" ? 2 : 1 };
  await (await plotly()).downloadImage({ data, layout }, { format, filename, ...size });
}

function saveButtons(chart) {
  const row = Object.assign(document.createElement("div"), { className: "chart-downloads no-print" });
  for (const format of ["SVG", "PNG"]) {
    const button = Object.assign(document.createElement("button"), { type: "button", className: "quiet small", textContent: format });
    button.setAttribute("aria-label", `Download the figure as ${format}`);
    button.addEventListener("click", () => save(chart, format.toLowerCase()));
    row.append(button);
  }
  return row;
}

/** Draw the charts of components/chart.html that are new to the page. */
function drawNew() {
  for (const chart of document.querySelectorAll("[data-chart]")) {
    const plot = chart.querySelector(".plot");
    if (plot.drawn) continue;
    if (!chart.closest("form") && !chart.querySelector(".chart-downloads")) chart.append(saveButtons(chart));
    const figure = JSON.parse(chart.querySelector("script").textContent);
    draw(plot, figure).catch((error) => {
      plot.textContent = "This figure could not be drawn. Reload the page to try again.";
      throw error;
    });
  }
}

function redrawAll() {
  for (const plot of document.querySelectorAll(".js-plotly-plot")) {
    if (!plot.drawn) continue;
    render(window.Plotly, plot);
    if (plot.offsetParent && !matchMedia("print").matches) window.Plotly.Plots.resize(plot);
  }
}

document.addEventListener("htmx:afterSettle", drawNew);
document.addEventListener("htmx:beforeCleanupElement", ({ target }) => target.drawn && window.Plotly?.purge(target));
// For scripts that cannot import this module, as in the one-file report.
document.addEventListener("chart:draw", ({ target, detail }) => draw(target, detail));
matchMedia("screen and (prefers-color-scheme: dark)").addEventListener("change", redrawAll);
matchMedia("print").addEventListener("change", redrawAll);
drawNew();
