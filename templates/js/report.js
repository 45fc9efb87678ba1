// Charts draw as they come into view, again when the page changes width, and all at once for printing.

const drawn = new Map();

async function show(element) {
  const width = element.clientWidth;
  const earlier = drawn.get(element);
  if (!element.checkVisibility() || (earlier && Math.abs(earlier.width - width) < 20)) return;
  const state = { width };
  drawn.set(element, state);
  const chart = await drawChart(element, JSON.parse(element.nextElementSibling.textContent));
  earlier?.finalize?.();
  Object.assign(state, chart);
  if (drawn.get(element) === state) element.replaceChildren(chart.holder);
}

const charts = [...document.querySelectorAll(".cc-chart")];
const watcher = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => show(entry.target)),
  { rootMargin: "1500px 0px" },
);
charts.forEach((element) => watcher.observe(element));

let resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(() => [...drawn.keys()].forEach(show), 200);
});
addEventListener("beforeprint", () => charts.filter((element) => !drawn.has(element)).forEach(show));
addEventListener("toggle", ({ target }) => target.querySelectorAll(".cc-chart").forEach((element) => {
  watcher.unobserve(element);
  watcher.observe(element);
}), true);

const PRINT_SCALE = 3;

addEventListener("click", async ({ target }) => {
  const format = target.dataset?.save;
  if (!format) return;
  const figure = target.closest("figure");
  const element = figure.querySelector(".cc-chart");
  await show(element);
  const { view } = drawn.get(element);
  const asPng = async () => new Promise(async (resolve) => (await view.toCanvas(PRINT_SCALE)).toBlob(resolve));
  download(`${figure.querySelector(".cc-figure-title").textContent}.${format}`, await (format === "svg" ? view.toSVG() : asPng()));
});
