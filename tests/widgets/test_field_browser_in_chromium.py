"""Real gestures in the Fields tab."""

import meshio
import pytest
from live import drag, point, visit
from playwright.sync_api import expect

from robustnb.widgets.dashboard.meshes import angle_bracket

pytestmark = pytest.mark.xdist_group("browser")


def test_from_the_plate_to_a_slice_through_an_uploaded_solid(browser, address, tmp_path):
    meshio.Mesh(*angle_bracket()).write(tmp_path / "bracket.vtu")
    page = visit(browser, address)
    page.locator(".rn-tab", has_text="Fields").click()
    tab = page.locator(".rn-content > :not(.rn-offstage)")
    sentence, area = tab.locator(".rn-sentence"), tab.locator(".rn-pointer > div")
    image = tab.locator(".rn-field-frame image[href^='blob:']")
    expect(tab.locator(".rn-mode-card img")).to_have_count(6)
    page.wait_for_timeout(600)  # bqplot settles its layout 300 ms after a resize
    expect(sentence).to_contain_text("Realisation 1 runs from")
    assert image.bounding_box() == pytest.approx(area.bounding_box(), abs=1.5)

    tab.get_by_role("button", name="Median").click()
    expect(sentence).to_contain_text("299.6 MPa everywhere")  # 300 / √(1 + 0.05²)
    page.mouse.move(*point(area, 0.2, 0.5))
    expect(tab.locator(".rn-tip")).to_contain_text("strength: 299.6 MPa")
    before, track = image.get_attribute("href"), tab.locator(".rn-coefficient .noUi-base").first
    drag(page, point(track, 0.5, 0.5), point(track, 1.2, 0.5))
    expect(tab.locator(".rn-coefficient").first).to_contain_text("+4.00")
    expect(image).not_to_have_attribute("href", before)

    track = tab.locator(".rn-what-if .noUi-base").first
    drag(page, point(track, 0.5, 0.5), point(track, 1.1, 0.5))
    expect(sentence).to_contain_text("30 modes hold 99.9")
    expect(tab.locator(".rn-what-if input").first).to_have_value("480")
    page.mouse.click(*point(tab.locator(".rn-spectrum .bar").nth(30 + 7), 0.5, 0.5))
    expect(sentence).to_contain_text("Mode 8 holds")

    tab.locator("input[type=file]").set_input_files(tmp_path / "bracket.vtu")
    expect(area).to_have_attribute("tabindex", "0")
    tab.get_by_role("button", name="Show code").click()
    drag(page, (start := point(area, 0.5, 0.5)), (start[0] + 60, start[1]))
    expect(tab.locator("pre")).to_contain_text("azimuth=-90.0")
    page.keyboard.press("ArrowDown")
    expect(tab.locator("pre")).to_contain_text("elevation=30.0")
    tab.locator(".rn-slicing select").select_option("Slice across y")
    expect(tab.locator(".rn-field-frame .axislabel").last).to_have_text("z")
    assert page.faults == []
    page.close(run_before_unload=True)
