"""Real gestures in the served dashboard, checked against what is drawn."""

import io
import time

import numpy as np
import pandas as pd
import pytest
from live import drag, kernels, point, visit
from PIL import Image
from playwright.sync_api import expect
from scipy import stats

pytestmark = pytest.mark.xdist_group("browser")
POINTS = ".object_grp path.element"


@pytest.fixture
def page(browser, address):
    page = visit(browser, address)
    expect(page.locator(".rn-card")).to_have_count(15, timeout=90_000)
    yield page
    faults = list(page.faults)
    page.close(run_before_unload=True)
    assert faults == []


def open_tab(page, title):
    page.locator(".rn-tab", has_text=title).click()
    expect(page.locator(".rn-tab[aria-pressed=true]")).to_have_text(title)
    return page.locator(".rn-content > :not(.rn-offstage)")


def upload(page, path):
    page.set_input_files(".rn-header input[type=file]", path)
    expect(page.locator(".rn-title h1")).to_have_text(path.name)


def click_cell(page, view, row, column, size):
    page.mouse.click(*point(view.locator(".rn-cells"), (column + 0.5) / size, (row + 0.5) / size))


def test_the_building_table_from_upload_to_modes(page, shared_files):
    path = shared_files / "ENB2012_data.csv"
    table = pd.read_csv(path, index_col=0).iloc[:, :10].drop(624)
    upload(page, path)
    expect(page.locator(".rn-title")).to_contain_text("768 runs, 8 inputs, 2 responses")

    view = open_tab(page, "Correlation")
    expect(view.locator(".rn-pair", has_text="Y1")).to_have_count(0)
    view = open_tab(page, "Overview")
    expect(view.locator(".rn-findings")).to_contain_text("X2 = X3 + 2 X4")
    expect(view.locator(".rn-finding").first).to_contain_text("6366")
    view.get_by_role("button", name="Leave out run 624", exact=True).click()
    expect(view.locator(".rn-card").first).to_contain_text(f"mean {table.Y1.mean():.1f}")

    view = open_tab(page, "Correlation")
    strength = table.corr().loc[["Y1", "Y2"], "X1":"X8"].abs()
    expect(view.locator(".rn-pair")).to_have_count(int((strength >= 0.5).sum().sum()))
    picture = view.locator(".rn-cells image[href^='blob:']")
    before = picture.get_attribute("href")
    track = view.locator(".rn-threshold .noUi-base")
    drag(page, point(track, 0.5, 0.5), point(track, 0.75, 0.5))
    expect(view.locator(".rn-pair")).to_have_count(int((strength >= 0.75).sum().sum()))
    expect(view.locator(".rn-sentence")).to_contain_text("2 of 8 inputs")
    expect(picture).not_to_have_attribute("href", before)

    click_cell(page, view, 8, 0, 10)
    r = f"r = +{table.X1.corr(table.Y1):.2f}"
    expect(view.locator(".rn-tip")).to_contain_text(r)
    expect(view.locator(".rn-caption")).to_contain_text(r)
    expect(view.locator(".rn-anthill .axislabel")).to_have_text(["X1", "Y1"])
    expect(view.locator(POINTS)).to_have_count(767)

    view = open_tab(page, "Modes")
    eigenvalues = np.linalg.eigvalsh(table.corr())[::-1]
    expect(view.locator(".rn-caption")).to_contain_text(f"Eigenvalue {eigenvalues[0]:.3g} ")
    view.locator(".rn-mode .noUi-handle").press("ArrowRight")
    expect(view.locator(".rn-caption")).to_contain_text(f"Eigenvalue {eigenvalues[1]:.3g} ")
    view.locator(".rn-scree .bar").last.click()
    expect(view.locator(".rn-sentence")).to_contain_text("depend on each other exactly")


def test_a_brush_in_the_dakota_table_shows_in_every_tab(page, shared_files):
    path = shared_files / "dakota_surrogate_import.dat"
    table = pd.read_csv(path, sep=r"\s+").iloc[:, 2:]
    upload(page, path)
    view = open_tab(page, "Correlation")
    expect(view.locator(POINTS)).to_have_count(100)
    click_cell(page, view, 8, 0, 11)
    expect(view.locator(".rn-anthill .axislabel")).to_have_text(["d1", "response_fn_1"])
    r = table.d1.corr(table.response_fn_1)
    expect(view.locator(".rn-caption")).to_contain_text(f"{abs(r):.2f} (95")

    area = view.locator(".rn-anthill .overlay")
    drag(page, point(area, 0.9, 0.005), point(area, 1.02, 1.02))
    count = int((table.d1 == table.d1.max()).sum())
    expect(view.locator(".rn-selection")).to_contain_text(f"{count} runs selected")
    view = open_tab(page, "Modes")
    expect(view.locator(f"{POINTS}[style*='rgb(230, 159, 0)']")).to_have_count(count)
    view = open_tab(page, "Overview")
    expect(view.locator(".rn-card .rn-fill-selected")).to_have_count(11)


def downloaded(page, button):
    with page.expect_download() as download:
        button.click()
    return download.value.path().read_bytes()


def test_from_an_uploaded_table_through_every_tab_to_a_report(page, browser, address, tmp_path):
    normal = stats.norm.ppf(stats.qmc.LatinHypercube(2, rng=2).random(60))
    table = pd.DataFrame(normal * [0.8, 0.6] + [10, 6], columns=["R [kN]", "S [kN]"])
    table["use [%]"] = use = 50 + 10 * (table["S [kN]"] - 6) - 10 * (table["R [kN]"] - 10)
    table.to_csv(tmp_path / "bench.csv", index=False)
    page.set_viewport_size({"width": 900, "height": 1300})
    upload(page, tmp_path / "bench.csv")
    expect(page.locator(".rn-title")).to_contain_text("60 runs, 2 inputs, 1 response")
    tabs, report = page.locator(".rn-tabs nav"), page.get_by_role("button", name="Report")
    assert tabs.evaluate("nav => nav.scrollWidth <= nav.clientWidth")
    assert report.bounding_box()["y"] < point(tabs, 0, 0.5)[1]

    page.get_by_role("button", name="Distributions ›").click()
    view = page.locator(".rn-content > :not(.rn-offstage)")
    view.locator(".rn-family[data-key=normal]").click()
    expect(view.locator(".rn-sentence")).to_contain_text("'normal'")
    view.get_by_role("button", name="Use as an input").click()
    expect(page.get_by_role("status")).to_contain_text("R is now an input")

    open_tab(page, "Overview").locator(".rn-card", has_text="use").click()
    expect(view.locator(".rn-histogram .axislabel").first).to_contain_text("[%]")
    line = view.locator(".rn-limit-line.rn-upper")
    expect(line).to_have_text("upper limit")
    drag(page, point(line, 0.5, 0.5), point(view.locator(".rn-limit-lines"), 0.7, 0.5))
    finding = view.locator(".rn-finding", has_text="use >")
    expect(finding).to_have_count(1)
    limit = float(view.get_by_label("Upper limit", exact=True).input_value())
    count = int((use > limit).sum())
    assert 0 < count < 30
    expect(finding).to_contain_text(f"in {count} of 60 runs")
    view.get_by_role("button", name="Show code").click()
    expect(view.locator("pre")).to_contain_text(f"use > {limit:g}")
    picture = downloaded(page, view.get_by_role("button", name="Save PNG"))
    assert Image.open(io.BytesIO(picture)).width > 800

    expect(open_tab(page, "Correlation").locator(POINTS)).to_have_count(60)
    expect(open_tab(page, "Modes").locator(POINTS)).to_have_count(60)
    sentence = open_tab(page, "Sensitivity").locator(".rn-sentence")
    expect(sentence).to_contain_text("2 of 2 inputs matter for 'use'", timeout=90_000)

    open_tab(page, "Reliability")
    expect(view.get_by_label("what goes wrong")).to_have_value(f"use > {limit:g}")
    view.get_by_role("button", name="Find the failure probability").click()
    expect(view.get_by_role("note")).to_contain_text(f"in {count} of 60 runs", timeout=90_000)
    beta = view.locator(".rn-methods tr", has_text="FORM").locator("td").nth(-2).inner_text()
    assert float(beta) == pytest.approx((limit - 50) / 10, abs=0.1)

    open_tab(page, "Design")
    view.locator(".rn-section", has_text="Design variables").get_by_label("name").fill("R")
    view.get_by_label("to", exact=True).fill("14")
    view.get_by_label("what is to be least").fill("R")
    view.get_by_role("button", name="Find the best design").click()
    expect(sentence).to_contain_text("At the optimum", timeout=90_000)
    bars = view.locator(".rn-fill-runs").first
    before = bars.get_attribute("d")
    view.get_by_role("button", name="Nominal optimum").click()
    expect(sentence).to_contain_text("At the nominal optimum")
    expect(bars).not_to_have_attribute("d", before)
    page.wait_for_timeout(600)  # bqplot settles its layout 300 ms after a resize
    diamond = view.locator(f".rn-design-map {POINTS}").last
    start = point(diamond, 0.5, 0.5)
    drag(page, start, (start[0] + 120, start[1]))
    expect(sentence).not_to_contain_text("At the nominal optimum")

    expect(open_tab(page, "Fields").locator(".rn-mode-card img")).to_have_count(6)
    (tmp_path / "report.html").write_bytes(downloaded(page, report))
    printed = visit(browser, (tmp_path / "report.html").as_uri())
    for section in ("findings", "reliability", "optimization"):
        expect(printed.locator(f"#{section}")).to_contain_text(f"use > {limit:g}")
    assert printed.faults == []
    printed.close()

    page.locator(".rn-menu summary").click()
    study = downloaded(page, page.get_by_role("button", name="Study the runs"))
    (tmp_path / "study.nc").write_bytes(study)
    other = visit(browser, address)
    expect(other.locator(".rn-title")).to_contain_text("30 runs, 9 inputs", timeout=90_000)
    other.set_input_files("input[type=file]", tmp_path / "study.nc")
    expect(other.locator(".rn-tab[aria-pressed=true]")).to_have_text("Fields")
    expect(open_tab(other, "Overview").locator(".rn-findings")).to_contain_text(f"use > {limit:g}")

    other.get_by_role("button", name="New study").click()
    form = other.locator(".rn-content > :not(.rn-offstage)")
    form.get_by_role("button", name="Cantilever").click()
    expect(form.get_by_label("formula")).to_have_count(2)
    form.get_by_label("formula").first.fill("open('notes.txt')")
    form.get_by_role("button", name="Run the study").click()
    expect(form.get_by_role("alert")).to_be_visible()
    expect(other.locator(".rn-title")).to_contain_text("60 runs")
    form.get_by_label("formula").first.fill("F / 100")
    form.get_by_label("runs").fill("5000")
    form.get_by_role("button", name="Run the study").click()
    expect(other.locator(".rn-title")).to_contain_text("5,000 runs, 5 inputs, 2 responses")
    expect(form.locator(".rn-card").first).to_contain_text("mean 10 mm")
    expect(
        open_tab(other, "Correlation").locator(".rn-anthill image[href^='blob:']")
    ).to_be_visible()
    expect(page.locator(".rn-title")).to_contain_text("60 runs")
    assert other.faults == []

    running, deadline = kernels(address), time.monotonic() + 60
    other.close(run_before_unload=True)
    while all(kernel.is_running() for kernel in running):
        assert time.monotonic() < deadline, "The closed page's kernel lives on."
        page.wait_for_timeout(200)


def test_a_large_upload_with_hostile_names_arrives_whole_and_stays_text(page, tmp_path):
    names = ["<img src=x onerror=alert(1)>", "=1+1", "a/b", "sample"]
    values = np.random.default_rng(1).normal(size=(150_000, 4))
    path = tmp_path / "<b>large.csv"
    pd.DataFrame(values, columns=names).to_csv(path, index=False)
    assert path.stat().st_size > 10 * 2**20
    upload(page, path)
    expect(page.locator(".rn-title")).to_contain_text("150,000 runs")
    expect(page.locator(".rn-preview")).to_contain_text(names[0])
    for tab in ("Overview", "Correlation", "Modes"):
        expect(open_tab(page, tab)).to_contain_text(names[0])
    expect(page.locator(".rn-page img")).to_have_count(0)

    (tmp_path / "empty.csv").write_bytes(b"")
    page.set_input_files(".rn-header input[type=file]", tmp_path / "empty.csv")
    expect(page.get_by_role("alert")).to_contain_text("empty")
    expect(page.locator(".rn-title")).to_contain_text("150,000 runs")
