function render({ model, el }) {
  const paint = () => {
    // Keep the keyboard's place across a repaint.
    const key = el.contains(document.activeElement) && document.activeElement.dataset.key;
    el.innerHTML = model.get("html");
    if (key) el.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
  };
  // A '$' in a user's name is not mathematics.
  el.classList.add("tex2jax_ignore", "mathjax_ignore");
  el.addEventListener("click", (event) => {
    const target = event.target.closest("[data-key]");
    if (target) model.send({ event: "click", value: target.dataset.key });
    if (target) closeMenu();
  });
  const closeMenu = () => el.querySelector(".rn-menu[open]")?.removeAttribute("open");
  el.addEventListener("focusout", (event) => {
    // Safari gives a clicked button no focus, so a pointer over the menu keeps it open too.
    if (!el.querySelector(".rn-menu:hover") && !event.relatedTarget?.closest(".rn-menu")) closeMenu();
  });
  el.addEventListener("keydown", (event) => event.key === "Escape" && closeMenu());
  // anywidget does not pass on a change of classes, as other widgets do.
  model.on("change:_dom_classes", () => {
    el.classList.toggle("rn-hidden", model.get("_dom_classes").includes("rn-hidden"));
  });
  model.on("change:html", paint);
  paint();
}

export default { render };
