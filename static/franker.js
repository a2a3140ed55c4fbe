// The shared components' behaviour. It listens on the document, so it covers what htmx swaps in.

function on(type, selector, handle) {
  document.addEventListener(type, (event) => {
    const element = event.target.closest?.(selector);
    if (element) handle(element, event);
  });
}

on("click", "[data-copy]", async (button) => {
  await navigator.clipboard.writeText(button.dataset.copy);
  const announcer = document.getElementById("announcer");
  announcer.textContent = announcer.dataset.copiedText;
  button.dataset.copied = "";
  setTimeout(() => {
    delete button.dataset.copied;
    announcer.textContent = "";
  }, 1500);
});

on("click", "[data-opens]", (button) => document.getElementById(button.dataset.opens).showModal());
on("click", "[data-closes]", (button) => button.closest("dialog").close());

on("change", "[data-autosubmit] :is(select, [type=checkbox], [type=radio])", (input) =>
  input.form.requestSubmit(),
);

// A second click on a slow form must not do its work twice. The form may answer with a download
// and stay on screen, so it is released after a while.
on("submit", "form[method=post]", (form, event) => {
  if (event.defaultPrevented) return;
  if (form.ariaBusy) return event.preventDefault();
  form.ariaBusy = "true";
  setTimeout(() => (form.ariaBusy = null), 5000);
});

// Back fetches a page anew and refills its form. The form keeps the id that it was sent with, so
// that the server knows a repeat.
const OWN_FORM = "form[method=post]:not([action])";

on("submit", OWN_FORM, (form) => {
  const formId = form.elements.form_id?.value;
  if (form === document.querySelector(OWN_FORM)) history.replaceState({ ...history.state, formId }, "");
});

window.addEventListener("pageshow", () => {
  const input = document.querySelector(OWN_FORM)?.elements.form_id;
  const cameBack = performance.getEntriesByType("navigation")[0]?.type === "back_forward";
  if (input && cameBack && history.state?.formId) input.value = history.state.formId;
});

function closeMenus(except) {
  for (const menu of document.querySelectorAll("details.menu[open]")) {
    if (menu.contains(except)) continue;
    if (menu.contains(document.activeElement)) menu.querySelector("summary").focus();
    menu.open = false;
  }
}

document.addEventListener("click", (event) => closeMenus(event.target));
document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  closeMenus(null);
  for (const tip of document.querySelectorAll(".tip")) tip.dataset.dismissed = "";
});

function placeTip(tip) {
  delete tip.dataset.dismissed;
  const text = tip.querySelector("[role=tooltip]");
  const anchor = tip.querySelector("button").getBoundingClientRect();
  const centred = anchor.left + (anchor.width - text.offsetWidth) / 2;
  const above = anchor.top - text.offsetHeight;
  text.style.left = `${Math.max(8, Math.min(centred, innerWidth - text.offsetWidth - 8))}px`;
  text.style.top = `${above > 8 ? above : anchor.bottom}px`;
}

on("mouseover", ".tip", placeTip);
on("focusin", ".tip", placeTip);

// `problem` is the server's reason, if it gave one.
function showFailure(failed, problem) {
  const toast = document.getElementById("request-failed");
  const text = toast.querySelector(".notice > div");
  text.dataset.usual ??= text.textContent;
  text.textContent = problem ? decodeURIComponent(problem) : text.dataset.usual;
  toast.hidden = !failed;
}

document.addEventListener("htmx:afterRequest", ({ detail }) => {
  const aborted = detail.successful === undefined && detail.xhr.status === 0;
  if (!aborted) showFailure(detail.failed, detail.xhr.getResponseHeader("X-Problem"));
});
document.addEventListener("htmx:sendError", () => showFailure(true));

document.querySelector("main :is(input, select, textarea)[aria-invalid=true]")?.focus();

for (const input of document.querySelectorAll("[data-time-zone]")) {
  input.value = Intl.DateTimeFormat().resolvedOptions().timeZone;
}
