document.addEventListener("change", ({ target }) => {
  const boxes = [...document.querySelectorAll("input[form=bulk]")];
  if (!boxes.length) return;
  const all = document.querySelector("[data-tick-all]");
  if (target === all) for (const box of boxes) box.checked = all.checked;
  const count = boxes.filter((box) => box.checked).length;
  all.checked = count === boxes.length;
  all.indeterminate = count > 0 && !all.checked;
  document.querySelector("[data-ticked-count]").textContent = count;
});

document.addEventListener("htmx:beforeSwap", ({ target, detail }) => {
  if (target.matches("[data-rests-for-dialog]:has(dialog[open])")) detail.shouldSwap = false;
});
