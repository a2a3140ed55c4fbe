// Live pages and the reply box. `on` comes from franker.js.

const POLL_MS = 2500;
// What the server last sent for each live element, which the page may since have changed.
const sources = new WeakMap();
let polls = 0;

function remember(root) {
  for (const element of root.querySelectorAll("[data-live], [data-live=rows] > *")) {
    sources.set(element, element.outerHTML);
  }
}

// An unchanged element is left alone, so that a recording plays on and a selection stays.
function newest(old, fresh) {
  if (old && sources.get(old) === sources.get(fresh)) return old;
  old?.replaceWith(fresh);
  return fresh;
}

function mergeRows(list, fresh) {
  const rows = [...fresh.children].map((row) => newest(document.getElementById(row.id), row));
  for (const row of [...list.children]) if (!rows.includes(row)) row.remove();
  rows.forEach((row, index) => {
    if (list.children[index] !== row) list.insertBefore(row, list.children[index] ?? null);
  });
}

async function refresh() {
  const root = document.querySelector("[data-watch]");
  if (!root || document.hidden || root.querySelector("[data-live] dialog[open]")) return;
  const poll = ++polls;
  let html;
  try {
    const { company } = root.closest("[data-company]").dataset;
    const response = await fetch(location.href, { headers: { "X-Version": root.dataset.watch, "X-Company": company } });
    // The session has ended, or what the page shows is gone.
    if (response.redirected || [403, 404].includes(response.status)) return location.reload();
    if (response.status !== 200) return;
    html = await response.text();
  } catch {
    return; // Offline for now. The next poll tries again.
  }
  if (poll !== polls) return;

  const page = new DOMParser().parseFromString(html, "text/html");
  const focused = document.activeElement;
  remember(page);
  const { watch } = page.getElementById(root.id).dataset;
  if (watch) root.dataset.watch = watch;
  else delete root.dataset.watch;
  for (const part of root.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(part.id);
    if (part.dataset.live === "rows") mergeRows(part, fresh);
    else newest(part, fresh);
  }
  if (focused.id && focused !== document.activeElement) document.getElementById(focused.id)?.focus();
  htmx.process(root);
}

async function keepRefreshing() {
  try {
    await refresh();
  } finally {
    setTimeout(keepRefreshing, POLL_MS);
  }
}

remember(document);
setTimeout(keepRefreshing, POLL_MS);
document.addEventListener("visibilitychange", refresh);

on("keydown", "[data-no-submit] input", (input, event) => {
  if (event.key === "Enter") event.preventDefault();
});

document.addEventListener("inbox:changed", refresh);
document.addEventListener("inbox:sent", () => {
  document.getElementById("template-dialog").close();
  document.querySelector(".scroller").scrollTop = 0;
  refresh();
});

// On a touch screen there is no Shift, so Enter makes a new line there.
on("keydown", "#reply-text", (box, event) => {
  if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
  if (matchMedia("(pointer: coarse)").matches) return;
  event.preventDefault();
  box.form.requestSubmit();
});

// The answer replaces the form, and with it anything typed meanwhile.
on("htmx:beforeRequest", "#reply", (form) => (form.elements.text.readOnly = true));
on("htmx:afterRequest", "#reply", (form) => (form.elements.text.readOnly = false));

on("click", "[data-quotes]", ({ dataset }) => {
  const form = document.getElementById("reply");
  form.elements.quotes.value = dataset.quotes;
  form.querySelector(".quoting").hidden = !dataset.quotes;
  form.querySelector(".quoting span").textContent = dataset.text ?? "";
  form.elements.text.focus();
});

on("change", "#reply [type=file]", (input) => {
  const label = input.previousElementSibling;
  label.dataset.empty ??= label.textContent;
  label.textContent = input.files[0]?.name ?? label.dataset.empty;
});
