// Lies exactly over the plot area of a histogram. A line moves here, at once; Python is told.
const KEY_STEP = 0.01;
const REPORT_EVERY_MS = 60;

function addLine(model, el, side) {
  const line = el.appendChild(document.createElement("div"));
  const label = line.appendChild(document.createElement("span"));
  line.className = `rn-limit-line rn-${side}`;
  line.tabIndex = 0;
  line.setAttribute("role", "slider");
  line.setAttribute("aria-label", `${side} limit`);
  let position = 0;
  let grabbedAt = null;
  let reportedAt = 0;

  const place = (fraction) => {
    position = Math.min(Math.max(fraction, 0), 1);
    line.style.left = `${100 * position}%`;
    line.classList.toggle("rn-label-left", position > 0.5);
  };
  const report = (event) => model.send({ event, value: [side, position] });

  line.addEventListener("pointerdown", (event) => {
    line.setPointerCapture(event.pointerId);
    grabbedAt = position;
    event.preventDefault();
  });
  line.addEventListener("pointermove", (event) => {
    if (grabbedAt === null) return;
    const box = el.getBoundingClientRect();
    place((event.clientX - box.left) / box.width);
    line.classList.remove("rn-unset");
    if (event.timeStamp - reportedAt > REPORT_EVERY_MS) {
      reportedAt = event.timeStamp;
      report("drag");
    }
  });
  line.addEventListener("lostpointercapture", () => {
    if (position !== grabbedAt) report("drop");
    grabbedAt = null;
  });
  line.addEventListener("keydown", (event) => {
    const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!direction) return;
    event.preventDefault();
    event.stopPropagation();
    place(position + direction * KEY_STEP);
    report("drop");
  });

  return () => {
    const state = model.get("lines")[side];
    if (!state) return;
    label.textContent = state.text;
    line.setAttribute("aria-valuetext", state.text);
    if (grabbedAt !== null) return;
    place(state.position);
    line.classList.toggle("rn-unset", !state.set);
  };
}

function render({ model, el }) {
  const painters = ["lower", "upper"].map((side) => addLine(model, el, side));
  const paint = () => painters.forEach((painter) => painter());
  model.on("change:lines", paint);
  paint();
}

export default { render };
