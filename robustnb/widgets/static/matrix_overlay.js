// Lies exactly over the cells of a matrix and lets the pointer through to the figure below.
function render({ model, el }) {
  const text = el.appendChild(document.createElement("div"));
  const tip = el.appendChild(document.createElement("div"));
  tip.className = "rn-tip";
  tip.hidden = true;
  let hovered = null;

  const cellAt = (event) => {
    const box = el.getBoundingClientRect();
    const size = model.get("size");
    const row = Math.floor((size * (event.clientY - box.top)) / box.height);
    const column = Math.floor((size * (event.clientX - box.left)) / box.width);
    return Math.min(row, column) >= 0 && Math.max(row, column) < size ? [row, column] : null;
  };
  const handlers = {
    mousemove(event) {
      if (!el.parentElement?.contains(event.target)) return handlers.mouseleave();
      const cell = cellAt(event);
      if (!cell) return handlers.mouseleave();
      const box = el.getBoundingClientRect();
      const [x, y] = [event.clientX - box.left, event.clientY - box.top];
      const shift = x > box.width / 2 ? "calc(-100% - 12px)" : "12px";
      tip.style.transform = `translate(${x}px, ${y + 16}px) translateX(${shift})`;
      if (String(cell) !== String(hovered)) model.send({ event: "hover", value: cell });
      hovered = cell;
    },
    mouseleave() {
      hovered = null;
      tip.hidden = true;
    },
    click(event) {
      const cell = el.parentElement?.contains(event.target) && cellAt(event);
      if (cell) model.send({ event: "pick", value: cell });
    },
  };
  // On the document, because the view has no parent yet when it is rendered.
  for (const [name, handler] of Object.entries(handlers)) document.addEventListener(name, handler);

  model.on("msg:custom", (message) => {
    if (String(message.cell) !== String(hovered)) return;
    tip.textContent = message.text;
    tip.hidden = false;
  });
  const paint = () => (text.innerHTML = model.get("labels") + model.get("numbers"));
  model.on("change:labels", paint);
  model.on("change:numbers", paint);
  paint();

  return () => {
    for (const [name, handler] of Object.entries(handlers)) document.removeEventListener(name, handler);
  };
}

export default { render };
