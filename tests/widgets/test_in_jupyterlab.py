import os

import nbformat
import pytest
from live import drag, free_port, point, running, visit
from playwright.sync_api import expect

pytestmark = pytest.mark.xdist_group("browser")
CELLS = [
    "import robustnb as rn\nruns = rn.examples.frame().run()\nrn.widgets.CorrelationMatrix(runs)",
    "rn.widgets.Overview(runs)",
    "rn.widgets.ModeBrowser(runs)",
]


@pytest.fixture
def lab(browser, tmp_path):
    kernel = {"name": "python3", "display_name": "Python 3"}
    cells = [nbformat.v4.new_code_cell(code) for code in CELLS]
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.write(notebook, tmp_path / "study.ipynb")
    port = free_port()
    command = [
        *("-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}"),
        *("--IdentityProvider.token=test", "--expose-app-in-browser", "--LabApp.news_url=None"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    own_settings = {f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("CONFIG", "DATA")}
    with running(command, port, cwd=tmp_path, env=os.environ | own_settings) as url:
        page = visit(browser, f"{url}lab/tree/study.ipynb?token=test", width=1300, height=3000)
        expect(page.locator(".jp-StatusBar-Widget, #jp-main-statusbar")).to_contain_text(
            "Idle", timeout=90_000
        )
        page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
        yield page
        page.close()


def test_the_widgets_of_three_cells_are_linked(lab):
    expect(lab.locator(".rn-widget")).to_have_count(3, timeout=90_000)
    matrix, overview, modes = (lab.locator(".rn-widget").nth(place) for place in range(3))
    expect(modes.locator(".object_grp")).to_have_count(30)
    lab.mouse.click(*point(matrix.locator(".rn-cells"), 2.5 / 15, 11.5 / 15))
    expect(matrix.locator(".rn-anthill .axislabel").last).to_contain_text("[mrad]")
    area = matrix.locator(".rn-anthill .overlay")
    drag(lab, point(area, 0.5, 0.005), point(area, 1.02, 1.02))
    expect(overview.locator(".rn-selection")).to_contain_text("15 runs selected")
    overview.get_by_role("button", name="Leave out", exact=True).click()
    expect(modes.locator(".object_grp")).to_have_count(15)
    assert matrix.evaluate("element => element.scrollWidth <= element.clientWidth")
