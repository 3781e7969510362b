// Draws the figures, keeps those of a recording's time in step, and lays the page out for paper.
"use strict";
const figures = JSON.parse(document.getElementById("figures").textContent);
const config = {
  responsive: true,
  displaylogo: false,
  doubleClick: "reset",
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
};
const all = (selector) => [...document.querySelectorAll(selector)];
const timePlots = () => all(".plot").filter((plot) => plot.layout?.meta?.is_time);

// ---- Time axes

const TICK_STEPS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];
const TICK_PX = 80;
const ruler = document.createElement("canvas").getContext("2d");

function clock(seconds, decimals = 0) {
  const rounded = Math.abs(seconds).toFixed(decimals), minutes = Math.floor(rounded / 60);
  const two = (n, places = 0) => n.toFixed(places).padStart(places ? 3 + places : 2, "0");
  const large = minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${two(minutes % 60)}`;
  return `${seconds < 0 ? "−" : ""}${large}:${two(rounded % 60, decimals)}`;
}

// Ticks as on a clock, and a line for each label on which it covers no other. A label without one waits for a zoom.
function dress(layout, [from, to], widthPx) {
  const pxPerS = (widthPx - layout.margin.l - layout.margin.r) / (to - from);
  const step = TICK_STEPS_S.find((s) => s * pxPerS >= TICK_PX) ?? 86400 * Math.ceil(TICK_PX / pxPerS / 86400);
  const ticks = [];
  for (let n = Math.ceil(from / step); n * step <= to; n++) ticks.push(n * step);
  ruler.font = `12px ${layout.font.family}`;
  const ends = Array(layout.meta.label_lines ?? 0).fill(0);
  const annotations = layout.annotations.map((label) => {
    const at = (label.x - from) * pxPerS, length = ruler.measureText(label.text).width + 8;
    const goesLeft = at + length > (to - from) * pxPerS, start = goesLeft ? at - length : at;
    const line = label.x < from || label.x > to ? -1 : ends.findIndex((end) => end <= start);
    if (line >= 0) ends[line] = start + length;
    const yshift = line * layout.meta.label_px;
    return { ...label, visible: line >= 0, xanchor: goesLeft ? "right" : "left", yshift };
  });
  const ticktext = ticks.map((s) => clock(s, +(step < 1)));
  return { xaxis: { ...layout.xaxis, range: [from, to], autorange: false, tickvals: ticks, ticktext }, annotations };
}

function show(plot, range) {
  const { xaxis, annotations } = dress(plot.layout, range, plot.clientWidth);
  const axis = Object.fromEntries(["range", "tickvals", "ticktext"].map((key) => [`xaxis.${key}`, xaxis[key]]));
  return Plotly.relayout(plot, { ...axis, annotations });
}

function keepInStep(plot) {
  plot.on("plotly_relayout", (change) => {
    if (change["xaxis.tickvals"] || "width" in change) return; // our own
    const isZoom = Object.keys(change).some((key) => key.startsWith("xaxis."));
    for (const each of isZoom ? timePlots() : change.autosize ? [plot] : []) show(each, plot.layout.xaxis.range);
  });
  plot.on("plotly_restyle", () => {
    const visible = new Map(plot.data.map((trace) => [trace.legendgroup, trace.visible]));
    for (const other of timePlots()) {
      const wanted = other.data.map((trace) => (trace.legendgroup && visible.get(trace.legendgroup)) || trace.visible);
      if (wanted.some((value, i) => value !== other.data[i].visible)) Plotly.restyle(other, { visible: wanted });
    }
  });
}

// ---- Drawing

const undrawn = () => all(".plot[data-figure]").filter((plot) => !plot.data && !plot.closest("details:not([open])"));

function draw(plot) {
  const { data, layout } = structuredClone(figures[plot.dataset.figure]);
  if (layout.meta?.is_time) Object.assign(layout, dress(layout, layout.xaxis.range, plot.clientWidth));
  const drawn = Plotly.newPlot(plot, data, layout, config);
  if (layout.meta?.is_time) keepInStep(plot);
  return drawn.then(() => plot.dispatchEvent(new Event("drawn")));
}

// One at a time, so that the page can be read and scrolled meanwhile. Folded figures wait until shown.
async function drawShown() {
  document.body.dataset.drawn = "no";
  for (let plot; (plot = undrawn()[0]); ) {
    await draw(plot);
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = "yes";
}

let drawing = drawShown();
document.addEventListener("toggle", () => (drawing = drawing.then(drawShown)), true);

// ---- Paper. A browser prints as soon as `beforeprint` returns, so nothing here may wait.

let onScreen = null;

addEventListener("beforeprint", () => {
  const folded = all("details:not([open])");
  onScreen ??= { folded, range: timePlots()[0]?.layout.xaxis.range, scrolled: scrollY };
  for (const fold of folded) fold.open = true;
  document.body.classList.add("paper");
  for (const table of all("table")) table.style.zoom = Math.min(table.parentNode.clientWidth / table.offsetWidth, 1);
  undrawn().forEach(draw);
  for (const plot of all(".plot").filter((plot) => plot.data)) {
    const height = parseFloat(plot.style.minHeight), width = plot.clientWidth;
    Plotly.relayout(plot, { width, height });
    if (plot.layout.meta?.is_time) show(plot, figures[plot.dataset.figure].layout.xaxis.range);
  }
});

addEventListener("afterprint", () => {
  if (!onScreen) return;
  document.body.classList.remove("paper");
  for (const table of all("table")) table.style.zoom = "";
  for (const plot of all(".plot").filter((plot) => plot.data)) Plotly.relayout(plot, { width: null, autosize: true });
  for (const plot of timePlots()) show(plot, onScreen.range ?? plot.layout.xaxis.range);
  for (const fold of onScreen.folded) fold.open = false;
  scrollTo(0, onScreen.scrolled);
  onScreen = null;
});
