// Shows the state that Python sends, and sends back what the user does.

const PATIENCE = 120000; // milliseconds after a click, in which its result is still awaited

function moveAmongTabs(event) {
  const tab = event.target.closest('[role="tab"]');
  const step = { ArrowRight: 1, ArrowLeft: -1 }[event.key];
  if (!tab || !step) return;
  const tabs = [...tab.parentElement.querySelectorAll('[role="tab"]:not(:disabled)')];
  const next = tabs.at((tabs.indexOf(tab) + step) % tabs.length);
  next.focus();
  next.click();
}

function render({ model, el }) {
  const root = Object.assign(document.createElement("div"), { className: "countcheck cc-widget", innerHTML: model.get("shell") });
  el.append(root);
  const all = (selector) => [...root.querySelectorAll(selector)];
  const viewId = Math.random().toString(36).slice(2);
  const shownPanes = {};
  const revisions = {};
  let stage = model.get("stage");
  let view = "linked";

  const kernel = new KernelLine(model, root.querySelector("[data-kernel]"));
  let lastActed = -Infinity;
  const send = (message) => kernel.send(message);
  // Only a view in which the user has just acted may move the page.
  const reveal = (element) => performance.now() - lastActed < PATIENCE && element?.scrollIntoView({ block: "nearest" });
  // An action carries the controls' values, but for those that Python keeps and may just be rewriting.
  const edited = new Set();
  function act(action, source) {
    lastActed = performance.now();
    const values = all("[data-control]")
      .filter((each) => edited.has(each) || !each.matches("select:not([data-change='']), [data-panel=model] input"))
      .map((each) => [each.dataset.control, each.type === "checkbox" ? each.checked : each.value]);
    // Only the form's own actions read the form, so its edits wait for one of those.
    const fromForm = source?.closest("[data-panel=model]");
    edited.forEach((each) => (fromForm || !each.closest("[data-panel=model]")) && edited.delete(each));
    const own = { value: source?.dataset.value, checked: source?.checked, text: source?.value };
    send({ ...Object.fromEntries(values), ...own, view, view_id: viewId, is_framed: IS_FRAMED, action });
  }

  // By figure. Those of the cards come and go with their pane.
  const slots = new Map();

  function showCharts() {
    root.classList.toggle("cc-dark", isDark());
    const colours = isDark() ? model.get("dark_colours") : null;
    for (const [figure, slot] of slots) {
      if (!root.contains(figure)) slots.delete(figure) && slot.clear();
    }
    for (const figure of all("[data-chart]")) {
      const name = figure.dataset.chart;
      if (!slots.has(figure)) slots.set(figure, name === "linked" ? new LinkedSlot(figure, root, send) : new Slot(figure));
      slots.get(figure).update(model.get("charts")[name], colours);
    }
  }

  function showTabs() {
    const mark = (tab, chosen) => {
      tab.setAttribute("aria-selected", chosen);
      tab.tabIndex = chosen ? 0 : -1;
    };
    const hasModel = Boolean(model.get("controls").has_model?.value);
    const hadFocus = root.contains(document.activeElement);
    for (const tab of all("[data-stage]")) {
      mark(tab, tab.dataset.stage === stage);
      tab.disabled = !hasModel && tab.dataset.stage !== "model";
    }
    all("[data-view]").forEach((tab) => mark(tab, tab.dataset.view === view));
    all("[data-panel]").forEach((panel) => (panel.hidden = panel.dataset.panel !== stage));
    all("[data-views]").forEach((part) => (part.hidden = !part.dataset.views.split(" ").includes(view)));
    if (hadFocus && !document.activeElement.offsetParent) focusStage();
    showCharts();
  }

  const focusStage = () => root.querySelector(`[data-stage="${stage}"]`).focus({ preventScroll: true });

  function showPanes() {
    for (const pane of all("[data-pane]")) {
      const html = model.get("panes")[pane.dataset.pane] ?? "";
      if (shownPanes[pane.dataset.pane] === html) continue;
      const focused = pane.contains(document.activeElement) ? document.activeElement.dataset : null;
      pane.innerHTML = shownPanes[pane.dataset.pane] = html; // Escaped by the templates.
      if (!focused) continue;
      const same = (each) => each.dataset.value === focused.value && each.dataset.action === focused.action && !each.disabled;
      const successor = [...pane.querySelectorAll("button, input, select, textarea")].find(same);
      successor ? successor.focus({ preventScroll: true }) : focusStage();
    }
    showCharts();
  }

  function showControls() {
    for (const [name, entry] of Object.entries(model.get("controls"))) {
      const control = root.querySelector(`[data-control="${name}"]`);
      if (entry.options) setOptions(control, entry.options);
      all(`[data-field="${name}"]`).forEach((field) => (field.hidden = entry.hidden));
      if (entry.revision === revisions[name]) continue;
      revisions[name] = entry.revision;
      if (control) control.value = entry.value;
      if (name === "view") view = entry.value;
    }
    showTabs();
  }

  function showErrors() {
    for (const place of all("[data-error]")) {
      const text = model.get("errors")[place.dataset.error] ?? "";
      if (text === place.textContent) continue;
      Object.assign(place, { textContent: text, hidden: !text });
      if (text) reveal(place);
    }
  }

  function showBusy() {
    const { label, share } = model.get("busy");
    const bar = root.querySelector(".cc-busy");
    bar.classList.toggle("cc-on", Boolean(label));
    bar.firstElementChild.textContent = label ?? "";
    const progress = bar.querySelector("progress");
    share == null ? progress.removeAttribute("value") : (progress.value = share);
  }

  function receive(message, buffers) {
    if (message.type === "heard") kernel.heard();
    if (message.type === "hello") root.append(hidePicture((kernel.id = message.id)));
    if (message.type === "reveal") {
      setTimeout(() => reveal(root.querySelector(`[data-pane="${message.pane}"], [data-chart="${message.pane}"]`)), 300);
    }
    if (message.type === "vega") loadVega(buffers[0]);
    if (message.type === "download" && message.view === viewId) {
      download(message.name, buffers[0]);
      const warning = downloadWarning();
      Object.assign(root.querySelector("[data-blocked]"), { textContent: warning, hidden: !warning });
    }
  }

  let typing;
  root.addEventListener("click", (event) => {
    const button = event.target.closest("button");
    if (button?.dataset.stage) {
      send({ action: "stage", value: (stage = button.dataset.stage) });
      showTabs();
    } else if (button?.dataset.view) {
      view = button.dataset.view;
      showTabs();
      act("choose");
    } else if (button?.dataset.copy) {
      copy(root.querySelector(`[data-pane="${button.dataset.copy}"]`), root.querySelector("[data-copied]"));
    } else if (button?.dataset.action) {
      clearTimeout(typing);
      act(button.dataset.action, button);
    }
  });
  root.addEventListener("change", ({ target }) => {
    if (!target.dataset.change) return;
    edited.add(target);
    act(target.dataset.change, target);
  });
  root.addEventListener("input", ({ target }) => {
    edited.add(target);
    clearTimeout(typing);
    if (target.dataset.live) typing = setTimeout(() => act(target.dataset.live, target), 250);
  });
  root.addEventListener("keydown", (event) => {
    // Otherwise JupyterLab takes arrows and letters as notebook commands, and "dd" would delete the cell.
    if (!event.ctrlKey && !event.metaKey && event.key !== "Escape") event.stopPropagation();
    moveAmongTabs(event);
    if (event.key !== "Enter" || !event.target.dataset.enter) return;
    clearTimeout(typing);
    act(event.target.dataset.enter, event.target);
  });

  const listeners = {
    "change:panes": showPanes,
    "change:controls": showControls,
    "change:charts": showCharts,
    "change:errors": showErrors,
    "change:busy": showBusy,
    "change:stage": () => {
      stage = model.get("stage");
      showTabs();
    },
  };
  for (const [event, listener] of Object.entries(listeners)) {
    model.on(event, listener);
    listener();
  }
  model.on("msg:custom", receive);
  const sizes = new ResizeObserver(() => requestAnimationFrame(showCharts));
  const themes = watchTheme(showCharts);
  sizes.observe(root);
  root.addEventListener("toggle", showCharts, true);
  send({ action: "hello", needs_vega: !vega.started, is_framed: IS_FRAMED });

  return () => {
    sizes.disconnect();
    themes.disconnect();
    kernel.heard();
    slots.forEach((slot) => slot.clear());
  };
}

export default { render };
