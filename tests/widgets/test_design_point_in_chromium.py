"""Real gestures on the design point, in the dashboard and for an expensive model."""

import re

import pytest
from live import drag, point, served_cell, visit
from playwright.sync_api import expect

pytestmark = pytest.mark.xdist_group("browser")
POINTS = ".rn-square .object_grp path.element"
EXPENSIVE = """
import robustnb as rn
inputs = {"R": rn.Normal(mean=10, std=0.8), "S": rn.Normal(mean=6, std=0.6)}
rn.widgets.DesignPoint(rn.form(lambda R, S: R - S, inputs, failure="y < 1", progress=False))
"""


def test_the_beam_from_the_form_to_a_moved_limit(browser, address):
    page = visit(browser, address)
    page.locator(".rn-tab", has_text="Reliability").click()
    view = page.locator(".rn-content > :not(.rn-offstage)")
    view.get_by_role("button", name="Propped beam").click()
    expect(view.get_by_label("what goes wrong")).to_have_count(1)
    expect(view.get_by_label("what goes wrong")).to_have_value("deflection > 3")
    view.get_by_role("button", name="Find the failure probability").click()
    expect(view.locator(".rn-methods tr", has_text="FORM")).to_contain_text("2.413")

    design_point, probe = view.locator(POINTS).first, view.locator(POINTS).last
    region = view.locator(".rn-square image[href^='blob:']")
    expect(view.locator(POINTS)).to_have_count(2)
    page.wait_for_timeout(600)  # bqplot settles its layout 300 ms after a resize
    size = region.bounding_box()
    assert size["width"] == pytest.approx(size["height"], abs=1)

    drag(page, point(probe, 0.5, 0.5), point(region, 0.125, 0.125))
    expect(view.locator(".rn-reading")).to_contain_text("fails")
    typed = view.locator(".rn-coordinate input")
    expect(typed.first).to_have_value(re.compile(r"^-(2\.9\d?|3|3\.0\d)$"))

    view.get_by_role("button", name="Play").click()
    expect(view.locator(".rn-step .widget-readout")).to_have_text("1")
    expect(view.locator(".rn-step .widget-readout")).to_have_text("2")

    before = design_point.bounding_box()
    track = view.locator(".rn-what-if .noUi-base").first
    drag(page, point(track, 0.5, 0.5), point(track, 0.8, 0.5))
    expect(view.locator(".rn-sentence")).not_to_contain_text("deflection > 3)")
    expect(view.locator(".rn-sentence")).to_contain_text("(sampling)")
    assert design_point.bounding_box() != before
    view.get_by_role("button", name="Edit the problem").click()
    expect(view.get_by_label("what goes wrong")).to_be_visible()
    expect(view.get_by_role("button", name="Edit the problem")).to_be_hidden()
    assert page.faults == []
    page.close(run_before_unload=True)


def test_an_expensive_model_waits_for_its_button(browser):
    with served_cell(EXPENSIVE) as url:
        page = visit(browser, url, width=930)
        limit = page.locator(".rn-what-if input[type=text]").first
        limit.fill("0.5")
        limit.press("Enter")
        row = page.locator(".rn-methods tr", has_text="FORM")
        expect(row).to_contain_text("estimated")
        row.get_by_role("button", name="Run").click()
        expect(row).to_contain_text("3.500")
        assert page.faults == []
        page.close(run_before_unload=True)
