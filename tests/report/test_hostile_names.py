from xml.etree import ElementTree

import live
import numpy as np
import pandas as pd
import pytest

import robustnb as rn

SCRIPT, IMAGE = "<script>alert(1)</script>", '"><img src=x onerror=alert(2)>'
MATHS, LONG = "$\\frac{a$ & \x01\u202e", "long_" * 40


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    x = np.random.default_rng(1).normal(5, 1, (2, 30))
    table = pd.DataFrame({SCRIPT: x[0], LONG: x[1], MATHS: 2 * x[0] + x[1], IMAGE: IMAGE})
    runs = rn.from_dataframe(table, inputs=[SCRIPT, LONG], labels=[IMAGE])
    runs[SCRIPT].attrs |= {"units": "</td><iframe>", "long_name": IMAGE}
    runs["run_status"].values[0], runs["run_message"].values[0] = "failed", SCRIPT + "\ud800"
    runs.attrs |= {"source": IMAGE, "warnings": SCRIPT}
    good = runs.isel(sample=slice(1, None))
    results = {
        IMAGE: rn.mop(good, kinds="polynomial"),
        SCRIPT: rn.metamodel(good, kind="polynomial"),
        "<iframe>": rn.correlation(good),
    }
    target = tmp_path_factory.mktemp("report") / "hostile.html"
    title = "</title>" + SCRIPT
    return rn.write_report(runs, target, limits=f"`{SCRIPT}` > 6", results=results, title=title)


def test_names_and_cells_stay_text(path, read):
    page = read(path.read_text("utf-8"))
    assert not page.tags & {"script", "iframe"}
    assert not [key for key, _ in page.attributes if key.startswith("on")]
    addresses = [text for key, text in page.attributes if key in ("src", "href")]
    assert all(text.startswith(("data:", "#")) for text in addresses)
    for section in ("head", "findings", "inputs", "sensitivity", "further", "failed", "warnings"):
        assert SCRIPT in page.text[section]
    assert "\u202e" not in "".join(page.text.values())


def test_figures_are_well_formed_and_hold_the_names_as_text(path, read):
    figures = [ElementTree.fromstring(svg) for svg in read(path.read_text("utf-8")).images]
    assert not [each for figure in figures for each in figure.iter() if "script" in each.tag]
    assert any("$\\frac{a$ &" in text for figure in figures for text in figure.itertext())


@pytest.mark.skipif(not live.CHROMIUM, reason="needs chromium")
def test_in_chromium_it_is_whole_at_any_width_and_on_paper(path):
    with live.chromium() as browser:
        page = live.visit(browser, path.as_uri())
        assert page.title() == "</title>" + SCRIPT
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        too_wide = """[document.documentElement, ...document.querySelectorAll('.table')]
            .filter(each => each.scrollWidth > each.clientWidth + 1).length"""
        for width, media in ((1400, "screen"), (900, "screen"), (680, "print")):
            page.set_viewport_size({"width": width, "height": 900})
            page.emulate_media(media=media)
            assert page.evaluate(too_wide) == 0
        page.get_by_role("link", name="Methods").click()
        assert page.url.endswith("#methods") and not page.faults
