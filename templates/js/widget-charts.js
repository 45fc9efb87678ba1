// The widget's chart slots, and the selection in its linked view.

// The page loads Vega once, however many widgets it holds.
const vega = (globalThis.countcheckVegaLoading ??= (() => {
  const state = {};
  state.ready = new Promise((resolve) => (state.resolve = resolve));
  return state;
})());

async function loadVega(buffer) {
  if (vega.started) return;
  vega.started = true;
  const address = URL.createObjectURL(new Blob([buffer], { type: "text/javascript" }));
  vega.isBlocked = await import(address).then(() => false, () => true);
  URL.revokeObjectURL(address);
  vega.resolve();
}

function setOptions(select, options) {
  const signature = JSON.stringify(options);
  if (select.dataset.options === signature) return;
  const value = select.value;
  select.dataset.options = signature;
  select.replaceChildren(...options.map(([key, label]) => new Option(label, key)));
  if (options.some(([key]) => key === value)) select.value = value;
}

class Slot {
  constructor(figure) {
    this.figure = figure;
    this.element = figure.querySelector(".cc-chart");
  }

  // Draws if the chart, the theme or the free width has changed. A hidden slot waits until it is shown.
  async update(entry, colours) {
    [this.entry, this.colours] = [entry, colours];
    this.figure.hidden = !entry?.spec;
    if (!entry?.spec) return this.clear();
    const width = this.element.clientWidth;
    const last = this.drawn;
    if (!width || (last?.key === entry.key && last.colours === !!colours && Math.abs(last.width - width) < 24)) return;
    const drawn = (this.drawn = { key: entry.key, colours: !!colours, width });
    const title = this.figure.querySelector(".cc-figure-title");
    const caption = this.figure.querySelector("figcaption");
    title.textContent = entry.title;
    caption.textContent = [entry.hint, entry.caption].filter(Boolean).join(" ");
    this.element.setAttribute("aria-label", `${entry.title}. ${entry.caption}`);
    await vega.ready;
    if (vega.isBlocked) {
      this.element.textContent = "This page blocks the script that draws charts. Write the report to see them.";
      return;
    }
    try {
      const chart = await drawChart(this.element, this.prepare(entry), colours);
      if (this.drawn !== drawn) return chart.finalize();
      this.chart?.finalize();
      this.chart = chart;
      this.element.replaceChildren(chart.holder);
      this.attach(chart.view);
    } catch (error) {
      this.element.textContent = `The chart could not be drawn: ${error.message}`;
    }
  }

  clear() {
    this.chart?.finalize();
    this.chart = this.drawn = undefined;
    this.element.replaceChildren();
  }

  prepare(entry) {
    return entry.spec;
  }

  attach() {}
}

// The brush and the clicks are answered in the browser; the kernel only hears the outcome.
class LinkedSlot extends Slot {
  constructor(figure, root, send) {
    super(figure);
    this.send = send;
    this.pickers = Object.fromEntries([...root.querySelectorAll("[data-pick]")].map((each) => [each.dataset.pick, each]));
    for (const name of ["from", "to", "group"]) this.pickers[name].addEventListener("change", () => this.pick());
    this.pickers.clear.addEventListener("click", () => this.choose(null, []));
  }

  prepare(entry) {
    if (this.selection?.key !== entry.key) {
      this.selection = { key: entry.key, span: null, groups: [] };
      const numbered = (blank, labels) => [["", blank], ...labels.map((label, i) => [String(i), label])];
      const columns = entry.columns.map(([label]) => label);
      setOptions(this.pickers.from, numbered("the start", columns));
      setOptions(this.pickers.to, numbered("the end", columns));
      setOptions(this.pickers.group, numbered("all", entry.groups));
      this.showPicked();
    }
    const spec = structuredClone(entry.spec);
    const { span, groups } = this.selection;
    for (const parameter of spec.concat.flatMap((panel) => panel.layer).flatMap((layer) => layer.params ?? [])) {
      if (parameter.name === "brush" && span) parameter.value = { x: span };
      if (parameter.name === "picked" && groups.length) parameter.value = groups.map((g) => ({ g }));
    }
    return spec;
  }

  attach(view) {
    view.addSignalListener("brush", (_, value) => this.report({ span: value?.xm ? [...value.xm] : null }));
    view.addSignalListener("picked", (_, value) => this.report({ groups: [...(value?.g ?? [])] }));
  }

  report(change) {
    Object.assign(this.selection, change);
    this.showPicked();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.send({ action: "select", ...this.selection }), 120);
  }

  showPicked() {
    const { span, groups } = this.selection;
    const inside = this.entry.columns.flatMap(([, left, right], i) => {
      const middle = (left + right) / 2;
      return span && middle >= Math.min(...span) && middle <= Math.max(...span) ? [String(i)] : [];
    });
    this.pickers.from.value = inside[0] ?? "";
    this.pickers.to.value = inside.at(-1) ?? "";
    this.pickers.group.value = groups.length === 1 ? String(groups[0]) : "";
  }

  // The same selection by keyboard.
  pick() {
    const { from, to, group } = this.pickers;
    const columns = this.entry.columns;
    const ends = [Number(from.value || 0), Number(to.value || columns.length - 1)].sort((a, b) => a - b);
    const span = from.value || to.value ? [columns[ends[0]][1], columns[ends[1]][2]] : null;
    this.choose(span, group.value ? [Number(group.value)] : []);
  }

  choose(span, groups) {
    if (!this.selection) return;
    this.report({ span, groups });
    this.drawn = undefined;
    this.update(this.entry, this.colours);
  }
}
