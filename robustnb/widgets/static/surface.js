// A surface over the unit square, projected in parallel and painted from the back to the front.
const SVG = "http://www.w3.org/2000/svg";
const TALL = 0.7; // the height of the box, whose sides are 1
const DEGREES_A_PIXEL = 0.5;
const KEYS = { ArrowLeft: [10, 0], ArrowRight: [-10, 0], ArrowUp: [0, -5], ArrowDown: [0, 5] };

function add(parent, tag, attributes, text = "") {
  const element = parent.appendChild(document.createElementNS(SVG, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

function camera(azimuth, elevation, width, height) {
  const [a, e] = [azimuth, elevation].map((angle) => (angle * Math.PI) / 180);
  const [cosA, sinA, cosE, sinE] = [Math.cos(a), Math.sin(a), Math.cos(e), Math.sin(e)];
  // The size does not depend on the azimuth, or the box would pulse as it turns.
  const across = (width - 100) / Math.SQRT2;
  const up = (height - 50) / (Math.SQRT2 * sinE + TALL * cosE);
  const wide = Math.min(across, 1.3 * up);
  const high = Math.min(1.2 * across, up);
  const project = (x, y, z) => {
    const [u, v, w] = [x - 0.5, y - 0.5, (z - 0.5) * TALL];
    const rise = w * cosE - (u * cosA + v * sinA) * sinE;
    return [width / 2 + 26 + wide * (v * cosA - u * sinA), height / 2 - 18 - high * rise];
  };
  return { project, nearX: cosA > 0 ? 1 : 0, nearY: sinA > 0 ? 1 : 0 };
}

function path(points) {
  return "M" + points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L");
}

function shortened(text, longest) {
  const half = Math.floor((longest - 1) / 2);
  return text.length <= longest ? text : `${text.slice(0, half)}…${text.slice(-half)}`;
}

function drawBox(svg, { project, nearX, nearY }, axes) {
  const [farX, farY] = [1 - nearX, 1 - nearY];
  const lines = [
    (t) => [[t, nearY, 0], [t, farY, 0], [t, farY, 1]],
    (t) => [[nearX, t, 0], [farX, t, 0], [farX, t, 1]],
    (t) => [[nearX, farY, t], [farX, farY, t], [farX, nearY, t]],
  ].flatMap((line, i) => [0, 1, ...axes[i].ticks.map(([t]) => t)].map(line));
  const d = lines.map((line) => path(line.map((point) => project(...point)))).join("");
  add(svg, "path", { d, class: "rn-walls" });
}

function drawAxis(svg, { title, ticks }, at, middle) {
  const [start, end, half] = [at(0), at(1), at(0.5)];
  const length = Math.hypot(end[0] - start[0], end[1] - start[1]);
  if (length < 50) return; // Seen end on, its numbers would lie on each other.
  let out = [(start[1] - end[1]) / length, (end[0] - start[0]) / length];
  const outward = out[0] * (half[0] - middle[0]) + out[1] * (half[1] - middle[1]);
  if (outward < 0) out = out.map((part) => -part);
  const letters = Math.max(...ticks.map(([, text]) => text.length));
  const reach = 3.2 * letters * Math.abs(out[0]) + 6 * Math.abs(out[1]);
  const beside = ([x, y], distance) => ({ x: x + distance * out[0], y: y + distance * out[1] });
  const needed = Math.min((6.5 * letters + 4) / Math.abs(out[1]), 12 / Math.abs(out[0]));
  const every = Math.ceil((needed * ticks.length) / length);
  add(svg, "path", { d: path([start, end]), class: "rn-edge" });
  ticks.forEach(([t, text], i) => i % every || add(svg, "text", beside(at(t), 6 + reach), text));
  const { x, y } = beside(half, 17 + 2 * reach);
  let angle = (Math.atan((end[1] - start[1]) / (end[0] - start[0])) * 180) / Math.PI;
  if (angle > 89) angle = -90;
  const turned = { x, y, class: "rn-axis", transform: `rotate(${angle} ${x} ${y})` };
  const text = add(svg, "text", turned, shortened(title, Math.max((length + 30) / 7, 16)));
  add(text, "title", {}, title);
}

function drawAxes(svg, { project, nearX, nearY }, axes) {
  const corners = [[nearX, 1 - nearY], [1 - nearX, nearY]];
  const [left] = corners.sort((p, q) => project(...p, 0)[0] - project(...q, 0)[0]);
  const edges = [(t) => [t, nearY, 0], (t) => [nearX, t, 0], (t) => [...left, t]];
  const middle = project(0.5, 0.5, 0.5);
  edges.forEach((edge, i) => drawAxis(svg, axes[i], (t) => project(...edge(t)), middle));
}

function drawSurface(svg, { project, nearX, nearY }, { heights, colours }) {
  const cells = heights.length - 1;
  const [low, high] = [Math.min(...heights.flat()), Math.max(...heights.flat())];
  const group = add(svg, "g", { class: "rn-facets" });
  for (let row = 0; row < cells; row++) {
    for (let column = 0; column < cells; column++) {
      const [i, j] = [nearX ? column : cells - 1 - column, nearY ? row : cells - 1 - row];
      const corners = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]];
      const mean = corners.reduce((sum, [p, q]) => sum + heights[q][p], 0) / 4;
      const share = high > low ? (mean - low) / (high - low) : 0.5;
      const d = path(corners.map(([p, q]) => project(p / cells, q / cells, heights[q][p])));
      add(group, "path", { d: d + "Z", fill: colours[Math.round(share * (colours.length - 1))] });
    }
  }
}

function render({ model, el }) {
  const label = "Surface of the metamodel. The arrow keys turn it.";
  const svg = add(el, "svg", { tabindex: 0, role: "img", "aria-label": label });
  let frame = 0;
  let pointer = null;
  const paint = () => {
    const scene = model.get("scene");
    if (!scene.heights || !el.clientWidth) return;
    const angles = [model.get("azimuth"), model.get("elevation")];
    const view = camera(...angles, el.clientWidth, el.clientHeight);
    svg.replaceChildren();
    drawBox(svg, view, scene.axes);
    drawSurface(svg, view, scene);
    drawAxes(svg, view, scene.axes);
  };
  const repaint = () => {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(paint);
  };
  const turn = (around, up) => {
    model.set("azimuth", ((model.get("azimuth") + around + 540) % 360) - 180);
    model.set("elevation", Math.min(Math.max(model.get("elevation") + up, 0), 90));
  };
  svg.addEventListener("pointerdown", (event) => {
    pointer = [event.clientX, event.clientY];
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("pointermove", ({ clientX, clientY }) => {
    if (!pointer) return;
    const [x, y] = [clientX - pointer[0], clientY - pointer[1]].map(Math.round);
    pointer = [pointer[0] + x, pointer[1] + y];
    turn(-x * DEGREES_A_PIXEL, y * DEGREES_A_PIXEL);
  });
  svg.addEventListener("lostpointercapture", () => {
    pointer = null;
    model.save_changes();
  });
  svg.addEventListener("keydown", (event) => {
    if (!KEYS[event.key]) return;
    event.preventDefault();
    event.stopPropagation();
    turn(...KEYS[event.key]);
    model.save_changes();
  });
  // The notebook must leave the arrow keys to the surface, and its '$' is not mathematics.
  el.dataset.lmSuppressShortcuts = "true";
  el.classList.add("tex2jax_ignore", "mathjax_ignore");
  for (const name of ["scene", "azimuth", "elevation"]) model.on(`change:${name}`, repaint);
  const observer = new ResizeObserver(repaint);
  observer.observe(el);
  return () => observer.disconnect();
}

export default { render };
