// The kernel draws the picture, so only one gesture is under way at a time and the rest add up.
const DEGREES_A_PIXEL = 0.5;
const KEYS = { ArrowLeft: [10, 0], ArrowRight: [-10, 0], ArrowUp: [0, -5], ArrowDown: [0, 5] };
const LONGEST_WAIT = 3000; // milliseconds, after which an answer counts as lost

function render({ model, el }) {
  const area = el.appendChild(document.createElement("div"));
  const marks = area.appendChild(document.createElement("div"));
  const tip = area.appendChild(document.createElement("div"));
  tip.className = "rn-tip";
  tip.hidden = true;
  let [dragged, hovered, turn, point, sentAt] = [null, null, null, null, -Infinity];

  const send = () => {
    if (performance.now() - sentAt < LONGEST_WAIT || !(turn || point)) return;
    model.send(turn ? { event: "turn", value: turn } : { event: "point", value: point });
    [turn, point, sentAt] = [null, null, performance.now()];
  };
  const turnBy = (around, up) => {
    turn = [around + (turn?.[0] ?? 0), up + (turn?.[1] ?? 0)];
    send();
  };
  const paint = () => {
    const turns = model.get("turns");
    area.style.aspectRatio = model.get("aspect");
    area.style.cursor = turns ? "grab" : "crosshair";
    area.tabIndex = turns ? 0 : -1;
    area.ariaLabel = turns ? "The field on its mesh. The arrow keys turn it." : "The field.";
    marks.innerHTML = model.get("marks");
  };
  model.on("msg:custom", (message) => {
    tip.textContent = message.tip;
    tip.hidden = !(message.tip && hovered);
    if (hovered) {
      const left = Math.min(hovered[0] + 14, area.clientWidth - tip.offsetWidth);
      tip.style.translate = `${left}px ${hovered[1] + 18}px`;
    }
    sentAt = -Infinity;
    send();
  });
  area.addEventListener("pointerdown", (event) => {
    if (!model.get("turns")) return;
    [dragged, hovered, tip.hidden] = [[event.clientX, event.clientY], null, true];
    area.setPointerCapture(event.pointerId);
  });
  area.addEventListener("pointermove", ({ clientX, clientY }) => {
    if (dragged) {
      const [x, y] = [clientX - dragged[0], clientY - dragged[1]].map(Math.round);
      dragged = [dragged[0] + x, dragged[1] + y];
      return turnBy(-x * DEGREES_A_PIXEL, y * DEGREES_A_PIXEL);
    }
    const box = area.getBoundingClientRect();
    hovered = [clientX - box.left, clientY - box.top];
    point = [hovered[0] / box.width, hovered[1] / box.height];
    send();
  });
  area.addEventListener("lostpointercapture", () => (dragged = null));
  area.addEventListener("pointerleave", () => ([hovered, tip.hidden] = [null, true]));
  area.addEventListener("keydown", (event) => {
    if (!KEYS[event.key] || !model.get("turns")) return;
    event.preventDefault();
    event.stopPropagation();
    turnBy(...KEYS[event.key]);
  });
  // The notebook must leave the arrow keys to the picture, and its '$' is not mathematics.
  el.dataset.lmSuppressShortcuts = "true";
  el.classList.add("tex2jax_ignore", "mathjax_ignore");
  area.role = "img";
  for (const name of ["aspect", "turns", "marks"]) model.on(`change:${name}`, paint);
  paint();
}

export default { render };
