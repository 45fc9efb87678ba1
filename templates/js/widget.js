// Shows the state that Python sends, and sends back what the user does.

function isDark() {
  const body = document.body;
  return body.dataset.jpThemeLight === "false" || body.classList.contains("vscode-dark") ||
    document.documentElement.getAttribute("theme") === "dark";
}

// The static picture that follows the widget is for pages without a kernel.
function hidePicture(id) {
  const style = document.createElement("style");
  const picture = `.countcheck-picture-${id}`;
  style.textContent = `${picture}, .jp-OutputArea-child:has(${picture}) { display: none !important; }`;
  return style;
}

function download(name, buffer) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(new Blob([buffer])), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// A page that is not served securely has no clipboard, so the code is then shown and selected.
async function copy(pane, status) {
  const code = pane.querySelector("code");
  try {
    await navigator.clipboard.writeText(code.textContent);
    status.textContent = "Copied.";
  } catch {
    pane.querySelector("details").open = true;
    getSelection().selectAllChildren(code);
    status.textContent = "Selected below: press Ctrl+C.";
  }
}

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

  const send = (message) => model.send(message);
  // An action carries the controls' values, but for those that Python keeps and may just be rewriting.
  const edited = new Set();
  function act(action, source) {
    const values = all("[data-control]")
      .filter((each) => edited.has(each) || !each.matches("select, [data-panel=model] input"))
      .map((each) => [each.dataset.control, each.type === "checkbox" ? each.checked : each.value]);
    // Only the form's own actions read the form, so its edits wait for one of those.
    const fromForm = source?.closest("[data-panel=model]");
    edited.forEach((each) => (fromForm || !each.closest("[data-panel=model]")) && edited.delete(each));
    const own = { value: source?.dataset.value, checked: source?.checked, text: source?.value };
    send({ ...Object.fromEntries(values), ...own, view, view_id: viewId, action });
  }

  const slots = Object.fromEntries(all("[data-chart]").map((figure) => {
    const name = figure.dataset.chart;
    return [name, name === "linked" ? new LinkedSlot(figure, root, send) : new Slot(figure)];
  }));

  function showCharts() {
    root.classList.toggle("cc-dark", isDark());
    const colours = isDark() ? model.get("dark_colours") : null;
    for (const [name, slot] of Object.entries(slots)) slot.update(model.get("charts")[name], colours);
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
      const successor = [...pane.querySelectorAll("button, input, textarea")].find(same);
      successor ? successor.focus({ preventScroll: true }) : focusStage();
    }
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
      place.textContent = model.get("errors")[place.dataset.error] ?? "";
      place.hidden = !place.textContent;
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
    if (message.type === "hello") root.append(hidePicture(message.id));
    if (message.type === "reveal") setTimeout(() => root.querySelector(`[data-pane="${message.pane}"]`).scrollIntoView({ block: "center" }), 300);
    if (message.type === "vega") loadVega(buffers[0]);
    if (message.type === "download" && message.view === viewId) download(message.name, buffers[0]);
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
  const themes = new MutationObserver(showCharts);
  sizes.observe(root);
  themes.observe(document.body, { attributeFilter: ["data-jp-theme-light", "class"] });
  send({ action: "hello", needs_vega: !vega.started });

  return () => {
    sizes.disconnect();
    themes.disconnect();
    Object.values(slots).forEach((slot) => slot.clear());
  };
}

export default { render };
