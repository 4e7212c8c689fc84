"""The served dashboard: seconds to the first figure, and ten pages at once.

Run: python benchmarks/dashboard.py [--no-peers]. It needs Chromium on the PATH.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat
import psutil
from playwright.sync_api import expect

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from live import chromium, dashboard, free_port, kernels, running, visit

PAGES = 10
FIGURE = ".rn-picture > :not(.rn-offstage) .bqplot :is(.object_grp, path.line[d*=L])"
CELL = "from robustnb.widgets.dashboard.page import Dashboard\nDashboard()"
WAIT = {"timeout": 150_000}


def wait_until_warm():
    """Until the processes that this script has started use under a fifth of a core."""
    used = None
    for _ in range(40):
        before, used = used, 0.0
        for child in psutil.Process().children(recursive=True):
            try:
                used += sum(child.cpu_times()[:2])
            except psutil.NoSuchProcess:
                continue
        if before is not None and used - before < 0.2:
            return
        time.sleep(1)


def first_figure_seconds(browser, url, pause):
    """Each visit has an empty cache. The clock is the page's own, from the start of navigation."""
    times = []
    for _ in range(3):
        time.sleep(pause)  # The next kernel starts a little after a page has taken one.
        wait_until_warm()
        page = browser.new_context(viewport={"width": 1400, "height": 1100}).new_page()
        page.goto(url, wait_until="commit")
        found = f"document.querySelector({FIGURE!r}) && performance.now()"
        times.append(page.wait_for_function(found, **WAIT).json_value() / 1000)
        page.close(run_before_unload=True)
    return statistics.median(times)


def plain_voila_seconds(browser, folder):
    """The same page under Voila's defaults, but for the template, which keeps it offline."""
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(CELL)], metadata={"kernelspec": kernel}
    )
    nbformat.write(notebook, folder / "plain.ipynb")
    port = free_port()
    command = ["-m", "voila", folder / "plain.ipynb", "--no-browser", "--Voila.ip=127.0.0.1"]
    command += [f"--port={port}", "--template=robustnb"]
    templates = Path(__file__).resolve().parents[1] / "robustnb" / "cli" / "jupyter"
    environment = psutil.Process().environ() | {"JUPYTER_PATH": str(templates)}
    with running(command, port, env=environment, stderr=subprocess.DEVNULL) as url:
        return first_figure_seconds(browser, url, 0)


def many_pages(browser, url, folder):
    """Each page uploads a table of its own, and must show that one and no other."""
    start = time.perf_counter()
    pages = [visit(browser, url, wait_until="commit") for _ in range(PAGES)]
    for number, page in enumerate(pages):
        rows = "".join(f"{run + 0.5},{run**2 + number}\n" for run in range(10 + number))
        (table := folder / f"table{number}.csv").write_text(f"x{number}_,y{number}_\n{rows}")
        page.locator("input[type=file]").set_input_files(table, **WAIT)
    for number, page in enumerate(pages):
        expect(page.locator(".rn-title")).to_contain_text(f"{10 + number} runs", **WAIT)
        page.locator(".rn-tab", has_text="Correlation").click()
    working = leaks = 0
    for number, page in enumerate(pages):
        expect(page.locator(".rn-anthill .object_grp")).to_have_count(10 + number, **WAIT)
        working += not page.faults
        html = page.locator(".rn-page").inner_html()
        leaks += any(f"y{other}_" in html for other in range(PAGES) if other != number)
    print(f"{working} of {PAGES} pages work, after {time.perf_counter() - start:.0f} s")
    print(f"{leaks} show another's data")
    memory = sum(kernel.memory_info().rss for kernel in kernels(url)) / 1e6
    print(f"{len(kernels(url))} kernels, one of them waiting for the next page: {memory:,.0f} MB")
    for page in pages:
        page.close(run_before_unload=True)
    start = time.perf_counter()
    while len(kernels(url)) > 1 and time.perf_counter() - start < 30:
        time.sleep(0.2)
    print(f"{len(kernels(url))} left {time.perf_counter() - start:.1f} s after the pages closed")


def main():
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        with dashboard(stdout=subprocess.DEVNULL) as url:
            seconds = first_figure_seconds(browser, url, 3)
            print(f"First figure, warm server {seconds:6.2f} s   target 3 s", flush=True)
            many_pages(browser, url, Path(folder))
        if "--no-peers" not in sys.argv:
            print(f"Peer: plain Voila         {plain_voila_seconds(browser, Path(folder)):6.2f} s")


if __name__ == "__main__":
    main()
