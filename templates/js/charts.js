// Drawing a Vega-Lite spec at the width that is free. The report and the widget share this.

const AXIS_ROOM = 72;
const LEGEND_ROOM = 66;
const NARROW = 480;

// On a phone, long row labels and the figures beside the rows would leave the plot no room.
function narrowForest(panel) {
  panel.layer = panel.layer.filter((layer) => layer.encoding?.x?.value !== "width" || !layer.encoding.y?.axis?.labelLimit);
  for (const { encoding } of panel.layer) {
    if (encoding?.y?.axis?.labelLimit) encoding.y.axis.labelLimit = 190;
  }
}

// Scaling the SVG instead would leave the brush in the wrong place.
function fitToWidth(spec, available) {
  const panels = spec.concat ?? [spec];
  const room = (panel) => AXIS_ROOM + (panel.layer.some((layer) => layer.encoding?.color?.legend) ? LEGEND_ROOM : 0);
  const scaleFor = (row) =>
    (available - row.reduce((sum, panel) => sum + room(panel), 0)) / row.reduce((sum, panel) => sum + panel.width, 0);
  let columns = Math.min(spec.columns ?? 1, panels.length);
  while (columns > 1 && scaleFor(panels.slice(0, columns)) < 0.68) columns -= 1;
  const scale = Math.min(scaleFor(panels.slice(0, columns)), 1.2);
  const single = Math.max(120, Math.min(panels[0].width * 1.2, available - Math.max(...panels.map(room))));
  for (const panel of panels) {
    panel.width = Math.floor(columns > 1 ? panel.width * scale : single);
    if (panel.title) panel.title.limit = panel.width + 40;
  }
  if (spec.concat) spec.columns = columns;
  if (available < NARROW) panels.forEach(narrowForest);
}

function recolour(node, colours) {
  for (const [key, value] of Object.entries(node)) {
    if (key === "data" || key === "title" && typeof value === "string") continue;
    if (typeof value === "string" && Object.hasOwn(colours, value)) node[key] = colours[value];
    else if (value && typeof value === "object") recolour(value, colours);
  }
}

async function drawChart(element, spec, colours = null) {
  const available = element.clientWidth || 640;
  const chart = await embed(spec, available, colours);
  // Long labels take more room than was allowed for; how much is known only now.
  const excess = chart.holder.querySelector("svg").width.baseVal.value - available;
  if (excess <= 0) return chart;
  chart.finalize();
  return embed(spec, available - excess - 4, colours);
}

async function embed(original, available, colours) {
  const spec = structuredClone(original);
  fitToWidth(spec, available);
  if (colours) recolour(spec, colours);
  const holder = document.createElement("div");
  const result = await globalThis.countcheckVegaEmbed(holder, spec, {
    mode: "vega-lite",
    renderer: "svg",
    ast: true, // Interpret expressions, as the content security policy forbids compiling them.
    actions: false,
    defaultStyle: false,
    logLevel: 1,
    tooltip: { id: "cc-tooltip", disableDefaultStyle: true },
  });
  holder.setAttribute("aria-hidden", "true"); // The figure around it has the description.
  return { holder, view: result.view, finalize: result.finalize };
}

function download(name, content) {
  const address = URL.createObjectURL(new Blob([content]));
  Object.assign(document.createElement("a"), { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60000);
}
