// Draws one figure at a time, so that the page can be read and scrolled meanwhile. Folded figures wait until shown.
"use strict";
const figures = JSON.parse(document.getElementById("figures").textContent);
const config = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
};

async function drawShown() {
  document.body.dataset.drawn = "no";
  for (const plot of document.querySelectorAll(".plot")) {
    if (plot.data || plot.closest("details:not([open])")) continue;
    const figure = figures[plot.dataset.figure];
    await Plotly.newPlot(plot, figure.data, figure.layout, config);
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = "yes";
}

let drawing = drawShown();
document.addEventListener("toggle", () => (drawing = drawing.then(drawShown)), true);
