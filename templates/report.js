"use strict";
const A4_TEXT_WIDTH = 680; // pixels
const charts = [...document.querySelectorAll(".chart")];
const config = {
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

function draw(chart, width) {
  const figure = JSON.parse(chart.nextElementSibling.textContent);
  Plotly.newPlot(chart, figure.data, { ...figure.layout, width }, config);
}

// Plotly draws at a fixed size, and a printed page sends no resize event.
let isPrinting = false;
function fitCharts() {
  for (const chart of charts) {
    const width = isPrinting ? A4_TEXT_WIDTH : chart.clientWidth;
    if (width !== chart.layout?.width) draw(chart, width);
  }
}
fitCharts();
addEventListener("resize", fitCharts);
addEventListener("beforeprint", () => { isPrinting = true; fitCharts(); });
addEventListener("afterprint", () => { isPrinting = false; fitCharts(); });

for (const stepper of document.querySelectorAll(".stepper")) {
  const slider = stepper.querySelector("input");
  const frames = stepper.querySelectorAll(".frame");
  const show = () => frames.forEach((frame, index) => { frame.hidden = index !== slider.valueAsNumber; });
  slider.addEventListener("input", show);
  show();
  stepper.hidden = false;
}
