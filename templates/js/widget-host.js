// What depends on the page around the widget: its theme, its frames, and its kernel.

const IS_FRAMED = window.self !== window.top;
const BUSY_AFTER = 2000; // milliseconds without a word from the kernel
const SILENT_AFTER = 20000;

function isDark() {
  return [document.body, document.documentElement].some((each) =>
    each.dataset.jpThemeLight === "false" || each.matches('.vscode-dark, .dark, [theme="dark"], [data-theme="dark"]'));
}

function watchTheme(listener) {
  const observer = new MutationObserver(listener);
  for (const each of [document.body, document.documentElement]) {
    observer.observe(each, { attributeFilter: ["data-jp-theme-light", "class", "theme", "data-theme"] });
  }
  return observer;
}

// The static picture that follows the widget is for pages without a kernel.
function hidePicture(id) {
  const style = document.createElement("style");
  const picture = `.countcheck-picture-${id}`;
  style.textContent = `${picture}, .jp-OutputArea-child:has(${picture}) { display: none !important; }`;
  return style;
}

// A sandboxed frame drops a download without a word, and may not even be allowed to read its own sandbox.
function downloadWarning() {
  const remedy = "Use Write instead, which puts the file in the kernel's folder.";
  if (!IS_FRAMED) return "";
  if (!window.frameElement) return `If no file arrives, this page blocks downloads. ${remedy}`;
  const { sandbox } = window.frameElement;
  return sandbox.length && !sandbox.contains("allow-downloads") ? `This page blocks downloads. ${remedy}` : "";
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

// Python acknowledges every message at once, so silence means that the kernel is busy or gone.
class KernelLine {
  constructor(model, notice) {
    Object.assign(this, { model, notice, timers: [] });
    model.on("comm_live_update", () => this.checkAlive());
  }

  send(message) {
    try {
      this.model.send(message);
    } catch {
      return this.gone();
    }
    if (this.timers.length || this.isGone) return;
    const silent = "The kernel has not answered for a while. If no cell is running, it is gone: run this cell again.";
    this.timers = [
      setTimeout(() => this.say("The kernel is busy. Your click will count as soon as it is free."), BUSY_AFTER),
      setTimeout(() => this.say(silent), SILENT_AFTER),
    ];
    this.checkAlive();
  }

  async checkAlive() {
    try {
      if (this.id && (await this.model.widget_manager.get_model(this.id)).comm_live === false) this.gone();
    } catch {
      // Not every host lets a widget look itself up; the timers then tell.
    }
  }

  heard() {
    this.timers.splice(0).forEach(clearTimeout);
    this.isGone = false;
    this.say("");
  }

  gone() {
    this.heard();
    this.isGone = true;
    this.say("The kernel is gone, so this widget no longer responds. Run its cell again.");
  }

  say(text) {
    this.notice.textContent = text;
    this.notice.hidden = !text;
  }
}
