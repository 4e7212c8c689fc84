"""Time from a gesture until the browser has repainted, beside bqplot's plain marks.

Run: python benchmarks/widgets.py [--no-peers]. It needs Chromium on the PATH.
"""

import statistics
import subprocess
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from live import chromium, served_cell, visit

RUNS = """
import bqplot, ipywidgets, numpy as np, pandas as pd, robustnb as rn
generator = np.random.default_rng(1)
responses = max({variables} // 10, 2)
x = generator.normal(size=({runs}, {variables} - responses))
y = x[:, :8] @ generator.normal(size=(8, responses)) + generator.normal(size=({runs}, responses))
frame = pd.DataFrame(np.hstack([x, y])).add_prefix("v")
runs = rn.from_dataframe(frame, responses=list(frame)[-responses:])
step = ipywidgets.Button(description="Step")
"""
THRESHOLD = """
view = rn.widgets.CorrelationMatrix(runs)
"""
DESIGN_POINT = """
beam = rn.examples.beam()
view = rn.widgets.DesignPoint(rn.form(beam.model, beam.inputs, failure=beam.limits[0]))
"""
FIT = """
view = rn.widgets.DistributionFit(runs)
"""
GRID_HEAT_MAP = """
r = frame.corr().values
scales = dict(row=bqplot.OrdinalScale(), column=bqplot.OrdinalScale(), color=bqplot.ColorScale())
mark = bqplot.GridHeatMap(color=r, scales=scales)
step.on_click(lambda _: setattr(mark, "color", np.where(abs(r) > generator.random() / 2, r, 0)))
view = bqplot.Figure(marks=[mark])
"""
ANTHILL = """
view = rn.widgets.CorrelationMatrix(runs)
names = iter(list(frame) * 3)
step.on_click(lambda _: setattr(view, "pair", (next(names), "v9")))
"""
SCATTER = """
mark = bqplot.Scatter(scales=dict(x=bqplot.LinearScale(), y=bqplot.LinearScale()))
def plot(_):
    with mark.hold_sync():
        mark.x, mark.y = frame.v0.values, frame.v9.values
step.on_click(plot)
view = bqplot.Figure(marks=[mark])
"""
# The clock runs in the page: from the gesture until the changed picture is loaded and painted.
MEASURE = """async ([watched, slider]) => {
    const target = document.querySelector(watched);
    const changed = new Promise((resolve) => {
        if (target.tagName === "image") target.addEventListener("load", resolve, {once: true});
        else new MutationObserver((_, observer) => resolve(observer.disconnect()))
            .observe(target, {attributes: true, childList: true, subtree: true});
    });
    const start = performance.now();
    if (slider) {
        const handle = document.querySelector(`${slider} .noUi-handle`);
        handle.dispatchEvent(new KeyboardEvent("keydown", {key: "ArrowLeft", bubbles: true}));
    } else document.querySelector(".widget-button").click();
    await changed;
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
    return (performance.now() - start) / 1000;
}"""


def repaint_seconds(browser, code, runs, variables, watched, slider=None, repeats=9):
    cell = RUNS.format(runs=runs, variables=variables) + code + "ipywidgets.VBox([step, view])"
    with served_cell(cell) as url:
        page = visit(browser, url)
        page.wait_for_selector(watched, state="attached")
        time.sleep(12)  # The server preheats the next kernel meanwhile.
        times = []
        for _ in range(repeats):
            times.append(page.evaluate(MEASURE, [watched, slider]))
            time.sleep(0.4)
        page.close()
    return statistics.median(times)


def import_seconds():
    code = "import time; t = time.perf_counter(); import robustnb; print(time.perf_counter() - t)"
    return min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(5))


def main():
    cells, marks = ".rn-cells image", ".bqplot svg.svg-figure"
    cases = [
        ("Threshold, 150 variables", 0.1, (THRESHOLD, 300, 150, cells, ".rn-threshold")),
        ("Threshold, 1,000 variables", 0.3, (THRESHOLD, 2000, 1000, cells, ".rn-threshold")),
        ("Anthill plot, 100,000 runs", 0.3, (ANTHILL, 100_000, 10, ".rn-anthill image")),
        ("DesignPoint, the limit", 0.1, (DESIGN_POINT, 10, 10, ".rn-square image", ".rn-value")),
        ("DistributionFit, a parameter", 0.1, (FIT, 200, 10, marks, ".rn-value")),
    ]
    if "--no-peers" not in sys.argv:
        cases += [
            ("Peer: GridHeatMap, 150 variables", None, (GRID_HEAT_MAP, 300, 150, marks, None, 3)),
            ("Peer: Scatter, 100,000 runs", None, (SCATTER, 100_000, 10, marks, None, 1)),
        ]
    rows = [("import robustnb", 0.2, import_seconds())]
    with chromium() as browser:
        rows += [(name, target, repaint_seconds(browser, *case)) for name, target, case in cases]
    for name, target, seconds in rows:
        print(f"{name:36}{seconds:8.3f} s" + (f"   target {target} s" if target else ""))


if __name__ == "__main__":
    main()
