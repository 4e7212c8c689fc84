"""Real gestures in the Sensitivity widget, for y = 3a + 2b + 6ac and z = 1e10 c² on [-1, 1]."""

import re

import pytest
from live import drag, point, served_cell, visit
from playwright.sync_api import expect

pytestmark = pytest.mark.xdist_group("browser")
CELL = """
import robustnb as rn
inputs = rn.Inputs({name: rn.Uniform(lower=-1, upper=1) for name in "abc"})
model = rn.Formula({"y": "3 * a + 2 * b + 6 * a * c", "z": "1e10 * c**2"})
runs = rn.evaluate(model, rn.sample(inputs, 24, rng=1))
rn.widgets.Sensitivity(runs)
"""


@pytest.fixture(scope="module")
def opened(browser):
    with served_cell(CELL) as url:
        page = visit(browser, url, width=900, height=1400)
        expect(page.locator(".rn-facets path").first).to_be_visible(timeout=180_000)
        page.get_by_role("button", name="Show code").click()
        yield page
        page.close(run_before_unload=True)


@pytest.fixture
def page(opened):
    yield opened
    assert opened.faults == []


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_the_surface_turns_by_pointer_and_keyboard_and_python_hears_of_it(page):
    press(page, "3D surface")
    surface, facet = page.locator(".rn-surface svg"), page.locator(".rn-facets path").first
    before = facet.get_attribute("d")
    x, y = point(surface, 0.5, 0.5)
    drag(page, (x, y), (x - 60, y + 30))
    expect(facet).not_to_have_attribute("d", before)
    expect(page.locator(".rn-footer pre")).to_contain_text("azimuth=-95.0,\n    elevation=40.0")
    surface.press("ArrowLeft")
    expect(page.locator(".rn-footer pre")).to_contain_text("azimuth=-85.0")
    assert page.evaluate("document.documentElement.scrollWidth") <= 900


def test_a_slider_moves_the_contours_and_a_typed_value_may_extrapolate(page):
    press(page, "Contours")
    lines = page.locator(".rn-cut .curve path.line[d*='L']").first
    expect(page.locator(".rn-cut text.label").first).to_be_visible()
    before = lines.get_attribute("d")
    track = page.locator(".rn-held .noUi-base").first
    drag(page, point(track, 0.5, 0.5), point(track, 0.8, 0.5))
    expect(lines).not_to_have_attribute("d", before)
    field = page.locator(".rn-held input[type=text]").first
    expect(field).to_have_value(re.compile(r"^0\.5"))  # or a late reply undoes the typing
    field.fill("50")
    field.press("Enter")
    expect(page.locator(".rn-cut .rn-notes")).to_contain_text("'b' reaches 50")
    expect(page.locator(".rn-cut text.label", has_text="100")).to_have_count(1)
    press(page, "Back to the medians")
    expect(page.locator(".rn-cut .rn-notes")).to_be_empty()


def test_a_click_in_the_matrix_changes_every_picture(page):
    ticks = page.locator(".rn-anthill .tick text")
    page.get_by_title("c on z: 100 %").click()
    expect(page.locator(".rn-sentence")).to_contain_text("1 of 3 inputs matters for 'z'")
    expect(page.locator(".rn-pareto button")).to_have_count(1)
    expect(page.locator(".rn-cut-head [aria-pressed=true]")).to_have_text("Curve")
    expect(ticks.filter(has_text="4e+9")).to_have_count(2)
    page.locator(".rn-pick").first.press("Enter")
    expect(page.locator(".rn-pareto button")).to_have_count(3)
    page.wait_for_timeout(1500)  # bqplot writes its ticks once more after a transition.
    expect(ticks.filter(has_text="e")).to_have_count(0)


def test_brushed_runs_can_be_left_out_and_the_new_search_cancelled(page):
    plot = page.locator(".rn-anthill .bqplot")
    drag(page, point(plot, 0.93, 0.05), point(plot, 0.68, 0.5))
    expect(page.locator(".rn-selection")).to_contain_text(re.compile(r"runs? selected"))
    # The press follows the bar's appearance at once, however short the search is.
    page.evaluate("""() => new MutationObserver((_, observer) => {
        const cancel = document.querySelector(".rn-job button");
        if (cancel) { observer.disconnect(); cancel.click(); }
    }).observe(document.querySelector(".rn-job"), {childList: true})""")
    press(page, "Leave out")
    expect(page.locator(".rn-sentence")).to_contain_text("cancelled")
    expect(page.locator(".rn-effects")).to_be_hidden()
    press(page, "Bring back")
    expect(page.locator(".rn-anthill .object_grp path.element")).to_have_count(24)
    expect(page.locator(".rn-effects")).to_be_visible()
