from pathlib import Path

import numpy as np
import pytest
from live import dashboard, drag, point, visit
from playwright.sync_api import expect

import robustnb as rn

WARM_UPS = Path(__file__).resolve().parents[2] / "notebooks" / "course" / "00_warm_ups.ipynb"


def press(widget, name):
    widget.get_by_role("button", name=name).click()


def type_in(widget, place, value):
    field = widget.locator(".rn-value input").nth(place)
    field.fill(f"{value:.2f}")
    field.press("Enter")


@pytest.mark.xdist_group("browser")
def test_the_warm_ups_are_solved_under_voila_without_any_code(browser):
    with dashboard(WARM_UPS) as url:
        page = visit(browser, url, width=900, height=2200)
        density, correlation, design = (page.locator(".rn-widget").nth(i) for i in range(3))
        press(design, "Hint")
        expect(design).to_contain_text("dashed circle")
        page.get_by_label("Your name").fill("s4711")
        page.get_by_label("Your name").press("Enter")
        expect(design).not_to_contain_text("dashed circle")

        twin = rn.teaching.MatchDensity(student="s4711")
        families = ["normal", "gumbel", "gumbel_min", "uniform"]
        density.locator("select").select_option(index=families.index(twin._family))
        type_in(density, 0, twin._truth.mean)
        type_in(density, 1, twin._truth.std)
        expect(density).to_contain_text("share 9")
        press(density, "Check")
        expect(density).to_contain_text("Right.")

        runs = rn.teaching.GuessCorrelation(student="s4711").result
        expect(correlation.locator(".object_grp")).to_have_count(len(runs))
        type_in(correlation, 0, -runs["x"].corr(runs["y"]))
        press(correlation, "Check")
        expect(correlation).to_contain_text("The sign is wrong")
        press(correlation, "Next problem")
        expect(correlation).to_contain_text("Problem 2")

        drawn = rn.teaching.FindDesignPoint(student="s4711").result
        edge = drawn[drawn["series"].str.startswith("limit")][["x", "y"]].to_numpy()
        u, v = edge[np.argmin(np.hypot(*edge.T))]
        area = design.locator(".plotarea_events")
        assert area.bounding_box()["width"] == pytest.approx(area.bounding_box()["height"], abs=2)
        drag(page, point(area, 0.5, 0.5), point(area, 0.5 + u / 10, 0.5 - v / 10))
        expect(design).not_to_contain_text("0.00 from the origin")
        press(design, "Check")
        expect(design).to_contain_text("Right.")
        assert page.faults == []
        page.close()
