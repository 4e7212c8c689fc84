"""A page must not change what code has set."""

import pytest
from live import served_cell, visit
from playwright.sync_api import expect

CELL = """
import ipywidgets, numpy as np, pandas as pd, robustnb as rn
table = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 3)), columns=list("aby"))
matrix = rn.widgets.CorrelationMatrix(rn.from_dataframe(table, responses="y"), threshold=0.237)
field = rn.widgets.FieldBrowser(rn.RandomField(np.linspace(0, 1, 51), length=0.2, modes=8))
change, ask = (ipywidgets.Button(description=name) for name in ("Change", "Ask"))
answer = ipywidgets.Label()

@change.on_click
def in_quick_succession(_):
    for seed in range(2, 8):
        field.realisation = seed
    matrix.threshold = 0.123

ask.on_click(lambda _: setattr(answer, "value", f"is {matrix.threshold} {field.coefficients}"))
ipywidgets.VBox([change, ask, answer, matrix, field])
"""


@pytest.mark.xdist_group("browser")
def test_values_between_the_steps_of_a_slider_stay_as_code_set_them(browser):
    with served_cell(CELL) as url:
        page = visit(browser, url)
        expect(page.locator(".rn-mode-card .noUi-handle").first).to_be_visible(timeout=90_000)
        page.get_by_role("button", name="Ask").click()
        expect(page.get_by_text("is 0.237 {}")).to_be_visible()
        page.get_by_role("button", name="Change").click()
        expect(page.locator(".rn-threshold input")).to_have_value("0.123")
        page.get_by_role("button", name="Ask").click()
        expect(page.get_by_text("is 0.123 {}")).to_be_visible()
        assert page.faults == []
        page.close()
