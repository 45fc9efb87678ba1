// Charts draw as they come into view, again when the page changes width, and all at once for printing.

const drawn = new Map();

async function show(element) {
  const width = element.clientWidth;
  const earlier = drawn.get(element);
  if (earlier && Math.abs(earlier.width - width) < 20) return;
  const state = { width };
  drawn.set(element, state);
  const chart = await drawChart(element, JSON.parse(element.nextElementSibling.textContent));
  earlier?.finalize?.();
  state.finalize = chart.finalize;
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
addEventListener("beforeprint", () => {
  document.querySelectorAll("details").forEach((details) => (details.open = true));
  charts.filter((element) => !drawn.has(element)).forEach(show);
});
