"""Real gestures in a served DistributionFit, checked against what is drawn."""

import re

import numpy as np
import pytest
from live import drag, point, served_cell, visit
from playwright.sync_api import expect
from scipy import stats

pytestmark = pytest.mark.xdist_group("browser")
VALUES = np.random.default_rng(3).normal(7e10, 4e9, 40).round(-7)
POINTS = ".rn-fit-probability .object_grp path.element"
CURVE = ".rn-fit-histogram path.line[style*='rgb(0, 158, 115)']"


@pytest.fixture
def page(browser):
    with served_cell("import robustnb as rn\nrn.widgets.DistributionFit()") as url:
        page = visit(browser, url, width=900)
        yield page
        faults = list(page.faults)
        page.close(run_before_unload=True)
    assert faults == []


def test_from_pasted_numbers_past_an_outlier_to_parameters_by_hand(page):
    sentence = page.locator(".rn-sentence")
    expect(sentence).to_contain_text("Paste measured values", timeout=90_000)
    page.locator("textarea").fill("\n".join(["E [Pa]", *map(str, VALUES), "2.1e11"]))
    page.get_by_role("button", name="Fit these numbers").click()
    expect(page.locator(POINTS)).to_have_count(41)
    expect(page.locator(".rn-fit-histogram .axislabel")).to_have_text(["E [Pa]", "count"])
    page.locator(".rn-family[data-key=normal]").click()
    expect(sentence).to_contain_text("'normal' is number")

    area = page.locator(".rn-fit-histogram .overlay")
    drag(page, point(area, 0.7, 0.5), point(area, 1.02, 0.5))
    expect(page.locator(".rn-selection")).to_contain_text("1 value selected: 41")
    page.get_by_role("button", name="Leave out").click()
    expect(page.locator(POINTS)).to_have_count(40)
    mean, std = (page.locator(".rn-knob input").nth(place) for place in range(2))
    assert float(mean.input_value()) == pytest.approx(VALUES.mean(), rel=1e-3)

    before = page.locator(CURVE).get_attribute("d")
    track = page.locator(".rn-knob .noUi-base").nth(1)
    drag(page, point(track, 0.25, 0.5), point(track, 1.1, 0.5))
    expect(sentence).to_contain_text("Set by hand")
    expect(page.locator(CURVE)).not_to_have_attribute("d", before)
    expect(std).to_have_value(re.compile(r"^1\.39\d*e10$"))  # or a late reply undoes the typing
    std.fill("5e9")
    std.press("Enter")
    likelihood = stats.norm(VALUES.mean(), 5e9).logpdf(VALUES).sum()
    expect(page.locator(".rn-fit-statistics")).to_contain_text(f"{likelihood:.2f}")
    page.get_by_role("button", name="Back to the optimum").click()
    expect(page.locator(CURVE)).to_have_attribute("d", before)

    page.get_by_role("button", name="Upper tail").press("Enter")
    expect(page.locator(".rn-fit-probability .tick", has_text="10⁻")).to_have_count(6)
    page.get_by_role("button", name="CDF").click()
    expect(page.locator(".rn-fit-probability .tick", has_text="%")).to_have_count(6)
    page.get_by_role("button", name="Bring back").click()
    expect(page.locator(POINTS)).to_have_count(41)
    assert page.locator(".rn-widget").evaluate("box => box.scrollWidth <= box.clientWidth")
