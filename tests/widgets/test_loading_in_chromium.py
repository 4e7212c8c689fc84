"""Work that ends while the page is loading must still show."""

import pytest
from live import served_cell, visit
from playwright.sync_api import expect

# The search ends just after the page has asked for the state of all widgets.
CELL = """
import time, ipywidgets, robustnb as rn
from robustnb.widgets.parts.job import Job
start = Job.start

def start_and_end_late(job, title, work, done):
    def late(progress):
        result = work(progress)
        while ipywidgets.Widget._control_comm is None:
            time.sleep(0.002)
        time.sleep(0.05)
        return result
    start(job, title, late, done)

Job.start = start_and_end_late
inputs = rn.Inputs({name: rn.Uniform(lower=-1, upper=1) for name in "ab"})
runs = rn.evaluate(rn.Formula({"y": "3 * a + 2 * b"}), rn.sample(inputs, 12, rng=1))
view = rn.widgets.Sensitivity(runs)
time.sleep(5)
view
"""


@pytest.mark.xdist_group("browser")
def test_a_result_that_arrives_while_the_page_loads_is_drawn(browser):
    with served_cell(CELL) as url:
        page = visit(browser, url)
        expect(page.locator(".rn-sentence")).to_contain_text("2 of 2 inputs", timeout=120_000)
        expect(page.locator(".rn-facets path").first).to_be_visible(timeout=20_000)
        expect(page.locator(".rn-anthill .object_grp path.element")).to_have_count(12)
        assert page.faults == []
        page.close()
