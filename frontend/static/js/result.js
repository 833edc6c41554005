// The controls of a CDF envelope (results/envelope.html): the tail switch, and a threshold that reads off the curves.
// And the slider over the steps of active learning (results/steps.html), and the table of a front (results/front.html).

const TITLES = { lower: "Cumulative probability", upper: "Probability of exceeding" };
const SMALLEST = { lower: 1e-18, upper: 1e-14 }; // 1 − p runs out of digits sooner than p
const MARGIN = { l: 60, r: 16 };
const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";

/** The CDF at x, with any step there included. Beyond the curve's ends, the limit that holds on its `side`. */
function readOff({ x: xs, y: ps }, x, side) {
  const next = xs.findIndex((point) => point > x);
  if (!xs.length) return side === "upper" ? 1 : 0;
  if (next === 0) return side === "upper" ? ps[0] : 0;
  if (next < 0) return side === "upper" && x > xs.at(-1) ? 1 : ps.at(-1);
  return ps[next - 1] + ((ps[next] - ps[next - 1]) * (x - xs[next - 1])) / (xs[next] - xs[next - 1]);
}

/** A probability to two digits (of 1 − p, near 1), in the style of the tables. */
function written(p, round) {
  if (p <= 0 || p >= 1) return p <= 0 ? "0" : "1";
  const power = Math.floor(Math.log10(p));
  if (power < -2) {
    const digits = round(Number((p / 10 ** (power - 1)).toFixed(9))) / 10;
    const [mantissa, exponent] = digits < 10 ? [digits, -power] : [1, -power - 1];
    return `${mantissa.toFixed(1)}×10⁻${String(exponent).replace(/\d/g, (digit) => SUPERSCRIPTS[digit])}`;
  }
  const places = Math.min(p > 0.9 ? 1 - Math.ceil(Math.log10(1 - p)) : 1 - power, 6);
  const value = round(Number((p * 10 ** places).toFixed(6))) / 10 ** places;
  return value === 1 ? "1" : value.toFixed(places);
}

/** The curves end where the calculation stopped, so reading 0 or 1 off them proves neither. */
function between(low, high) {
  if (high <= 0) return "too small to read off";
  if (low >= 1 - 1e-6) return "close to 1";
  if (low === high) return `about ${written(low, Math.round)}`;
  if (low <= 0 && high < 1) return `at most ${written(high, Math.ceil)}`;
  return `${written(low, Math.floor)} to ${written(high, Math.ceil)}`;
}

/** The figure with one tail on a logarithmic axis. */
function tailView({ data, layout }, view) {
  const flip = (p) => (view === "upper" ? 1 - p : p);
  const points = data
    .filter(({ meta }) => meta === "lower" || meta === "upper")
    .flatMap(({ x, y }) =>
      // Above 0.95 a curve is flat on this axis. Neighbours count, so that a step across it stays in view.
      x.map((value, i) => ({ x: value, p: flip(y[i]), tail: y.slice(Math.max(i - 1, 0), i + 2).some((p) => flip(p) <= 0.95) })),
    )
    .filter(({ p }) => p >= SMALLEST[view]);
  const bottom = Math.log10(Math.min(0.05, ...points.map(({ p }) => p)));
  const xs = points.filter(({ tail }) => tail).map(({ x }) => x);
  const [left, right] = [Math.min(...xs), Math.max(...xs)];
  const pad = 0.03 * (right - left);
  const range = pad > 0 ? [left - pad, right + pad] : layout.xaxis.range;
  const below = 10 ** (bottom - 3); // stands for 0, outside the picture
  const yaxis = { type: "log", range: [bottom, -0.02 * bottom], dtick: Math.ceil(-bottom / 8), minexponent: 0 };
  return {
    data: data.map((trace) => ({
      ...trace,
      name: view === "upper" && trace.name?.endsWith("CDF") ? `1 − ${trace.name}` : trace.name,
      y: trace.y.map((p) => Math.max(flip(p), below)),
      hovertext: trace.y.map((p) => (flip(p) < SMALLEST[view] ? "too small to read off" : flip(p).toPrecision(3))),
      hovertemplate: trace.hovertemplate?.replace(/%\{y:.*?\}/, "%{hovertext}"),
    })),
    layout: { ...layout, xaxis: { ...layout.xaxis, range }, yaxis: { ...yaxis, title: { text: TITLES[view] } } },
  };
}

function redraw(chart, figure) {
  chart.querySelector(".plot").dispatchEvent(new CustomEvent("chart:draw", { bubbles: true, detail: figure }));
}

function enhanceThreshold(panel) {
  const chart = panel.closest("[data-chart]");
  const figure = JSON.parse(chart.querySelector("script").textContent);
  const [slider, field] = panel.querySelectorAll("input");
  const buttons = chart.querySelectorAll(".segmented button");
  const upper = figure.data.find(({ meta }) => meta === "upper");
  const lower = figure.data.find(({ meta }) => meta === "lower") ?? upper;
  const { name, unit } = panel.dataset;
  let view, shown, range, threshold;

  /** The nearest round number that the slider can tell from its neighbours. */
  function rounded(x) {
    const step = 10 ** Math.floor(Math.log10((range[1] - range[0]) / slider.max));
    return Number((Math.round(x / step) * step).toPrecision(14));
  }

  /** The view's own range, widened to hold the threshold. */
  function frame() {
    const [left, right] = shown.layout.xaxis.range;
    const pad = 0.03 * (right - left);
    range = threshold === undefined ? [left, right] : [Math.min(left, threshold - pad), Math.max(right, threshold + pad)];
  }

  function setView(chosen) {
    view = chosen;
    shown = view === "linear" ? figure : tailView(figure, view);
    for (const button of buttons) button.setAttribute("aria-pressed", button.value === view);
    frame();
  }

  function update(source) {
    let [low, high] = [readOff(lower, threshold, "lower"), readOff(upper, threshold, "upper")].sort((a, b) => a - b);
    const limit = `${String(threshold).replace(/^-/, "−")} ${unit}`.trim();
    const lines = [
      [`P(${name} ≤ ${limit})`, between(low, high)],
      [`P(${name} > ${limit})`, between(1 - high, 1 - low)],
    ].map(([event, value]) => {
      const line = document.createElement("span");
      line.append(`${event} `, Object.assign(document.createElement("strong"), { textContent: value }));
      return line;
    });
    panel.querySelector("output").replaceChildren(...lines);
    if (source !== field) field.value = threshold;
    if (source !== slider) slider.value = (slider.max * (threshold - range[0])) / (range[1] - range[0]);
    slider.setAttribute("aria-valuetext", limit);

    if (view === "upper") [low, high] = [1 - high, 1 - low];
    const ink = "var(--ink)";
    const marks = { x: [threshold, threshold], y: [low, high], mode: "markers", marker: { color: ink, size: 8 } };
    const line = { type: "line", x0: threshold, x1: threshold, yref: "paper", y0: 0, y1: 1 };
    const layout = {
      ...shown.layout,
      xaxis: { ...shown.layout.xaxis, range },
      yaxis: { ...shown.layout.yaxis, automargin: false },
      margin: MARGIN,
      shapes: [{ ...line, line: { color: ink, width: 1, dash: "3px,3px" } }],
      uirevision: view,
    };
    const data = [...shown.data, { ...marks, hoverinfo: "skip", showlegend: false }];
    redraw(chart, { data, layout });
  }

  for (const button of buttons) {
    button.addEventListener("click", () => {
      setView(button.value);
      update();
    });
  }
  slider.addEventListener("input", () => {
    threshold = rounded(range[0] + ((range[1] - range[0]) * slider.value) / slider.max);
    update(slider);
  });
  field.addEventListener("input", () => {
    if (!Number.isFinite(field.valueAsNumber)) return;
    threshold = field.valueAsNumber;
    frame();
    update(field);
  });

  if (panel.dataset.threshold) threshold = Number(panel.dataset.threshold);
  setView(panel.dataset.view);
  const medians = [upper, lower].flatMap(({ x, y }) => x[y.findIndex((p) => p >= 0.5)] ?? []);
  threshold ??= rounded(((medians[0] ?? range[0]) + (medians.at(-1) ?? range[1])) / 2);
  update();
}

function enhanceSteps(panel) {
  const chart = panel.closest("[data-chart]");
  const { data, layout } = JSON.parse(chart.querySelector("script").textContent);
  const steps = panel.dataset.steps.split(",").map(Number);
  const slider = panel.querySelector("input");
  slider.addEventListener("input", () => {
    const runs = steps[slider.value];
    const shown = data.map((trace) => {
      if (trace.type === "contour") return { ...trace, visible: trace.meta === runs };
      return trace.customdata ? { ...trace, x: trace.x.map((x, i) => (trace.customdata[i] <= runs ? x : null)) } : trace;
    });
    panel.querySelector("output").value = `After ${runs} model runs`;
    slider.setAttribute("aria-valuetext", `${runs} model runs`);
    redraw(chart, { data: shown, layout: { ...layout, uirevision: "steps" } });
  });
}

function enhanceFront(panel) {
  const chart = panel.closest("[data-chart]");
  const { data, layout } = JSON.parse(chart.querySelector("script").textContent);
  const buttons = [...panel.querySelectorAll("input")];

  function mark() {
    const row = buttons.findIndex(({ checked }) => checked);
    const trace = data.find(({ customdata }) => customdata?.includes(row));
    const place = trace?.customdata.indexOf(row);
    const marker = { symbol: "circle-open", size: 24, color: "var(--ink)", line: { width: 2 } };
    const ring = { x: [trace?.x[place]], y: [trace?.y[place]], mode: "markers", marker, hoverinfo: "skip", showlegend: false };
    redraw(chart, { data: [...data, ring], layout: { ...layout, uirevision: "front" } });
  }

  panel.addEventListener("change", ({ target }) => {
    mark();
    const offer = document.querySelector(`#use-design input[value="front.${target.value}"]`);
    if (offer) offer.checked = true; // one that is not feasible is disabled, so then nothing is chosen
  });
  panel.addEventListener("click", ({ target }) => target.closest("td")?.parentElement.querySelector("input").click());
  chart.addEventListener("chart:click", ({ detail }) => buttons[detail.customdata]?.click());
  mark();
}

/** A slider of a design map (results/slices.html). It shows one view of the map, and puts the other sliders back. */
function enhanceSlices(panel) {
  const chart = panel.closest("[data-chart]");
  const { data, layout } = JSON.parse(chart.querySelector("script").textContent);
  const views = JSON.parse(panel.querySelector("script").textContent);
  const slider = panel.querySelector("input");
  function describe() {
    panel.querySelector("output").value = `${slider.getAttribute("aria-label")}: ${views[slider.value][1]}`;
    slider.setAttribute("aria-valuetext", views[slider.value][1]);
  }
  slider.addEventListener("input", () => {
    const shown = data.map((trace) => (trace.meta ? { ...trace, visible: trace.meta === views[slider.value][0] } : trace));
    redraw(chart, { data: shown, layout });
  });
  chart.addEventListener("input", ({ target }) => {
    if (target !== slider) slider.value = slider.defaultValue;
    describe();
  });
  describe();
}

const enhanced = new WeakSet();

function enhanceNew() {
  for (const panel of document.querySelectorAll("[data-slices]")) {
    if (!enhanced.has(panel)) enhanceSlices(panel);
    enhanced.add(panel);
  }
  for (const panel of document.querySelectorAll("[data-front]")) {
    if (!enhanced.has(panel)) enhanceFront(panel);
    enhanced.add(panel);
  }
  for (const panel of document.querySelectorAll("[data-threshold], [data-steps]")) {
    if (!enhanced.has(panel)) ("steps" in panel.dataset ? enhanceSteps : enhanceThreshold)(panel);
    enhanced.add(panel);
  }
}

document.addEventListener("htmx:afterSettle", enhanceNew);
enhanceNew();
