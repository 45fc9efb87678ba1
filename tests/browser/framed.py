"""A host that gives the widget a sandboxed frame of its own, as Colab does. Its Python side runs in the test."""

import base64
import json
import queue

_STATE = ("shell", "dark_colours", "stage", "panes", "controls", "charts", "errors", "busy")
_FRAME = """<!doctype html><meta charset="utf-8">{policy}<style>{css}</style><div id="output"></div>
<script type="module">
{script}
const state = {state};
const listeners = {{}};
const fire = (event, ...values) => (listeners[event] ?? []).forEach((listener) => listener(...values));
const model = {{
  get: (name) => state[name],
  on: (event, listener) => (listeners[event] ??= []).push(listener),
  send: (message) => parent.postMessage(message, "*"),
}};
render({{ model, el: document.getElementById("output") }});
addEventListener("message", ({{ data }}) => {{
  const {{ changes, messages }} = JSON.parse(data);
  Object.assign(state, changes);
  Object.keys(changes).forEach((name) => fire(`change:${{name}}`));
  for (const [message, buffers] of messages) {{
    fire("msg:custom", message, buffers.map((each) => Uint8Array.from(atob(each), (c) => c.charCodeAt(0))));
  }}
}});
</script>"""
_RELAY = """(frame, html) => {
  addEventListener("message", ({ data }) => toKernel(data));
  frame.onload = async () => {
    for (;;) {
      frame.contentWindow.postMessage(await fromKernel(), "*");
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
  };
  frame.srcdoc = html;
}"""


class Framed:
    """`widget` is the locator, and `explorer` the object. While `is_deaf`, the kernel takes no message."""

    def __init__(self, page, explorer, policy="", height=1400):
        self.explorer, self.is_deaf, self.waiting, self.outbox = explorer, False, [], queue.SimpleQueue()
        self.known = {name: getattr(explorer, name) for name in _STATE}
        explorer.send = lambda message, buffers=(): self.outbox.put(
            (message, [base64.b64encode(each).decode() for each in buffers])
        )
        page.expose_function("toKernel", lambda message: self.waiting.append(message))
        page.expose_function("fromKernel", self._exchange)
        html = _FRAME.format(
            policy=policy and f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            css=explorer._css,
            script=explorer._esm.replace("export default { render };", ""),
            state=json.dumps(self.known).replace("<", "\\u003c"),
        )
        page.set_content(f'<iframe sandbox="allow-scripts" style="border:0;width:100%;height:{height}px"></iframe>')
        page.locator("iframe").evaluate(_RELAY, html)
        self.frame = page.frame_locator("iframe")
        self.widget = self.frame.locator(".cc-widget")

    def _exchange(self):
        while self.waiting and not self.is_deaf:
            self.explorer._receive(self.waiting.pop(0))
        with self.explorer.jobs.lock:
            now = {name: getattr(self.explorer, name) for name in _STATE}
        changes, self.known = {name: value for name, value in now.items() if value != self.known[name]}, now
        return json.dumps({"changes": changes, "messages": [self.outbox.get() for _ in range(self.outbox.qsize())]})
