import http.client
import json
import socket
import subprocess
import sys
from types import SimpleNamespace

import nbformat
import pytest
from live import dashboard, visit
from playwright.sync_api import expect

from robustnb.cli import server
from robustnb.cli.main import main

APP = """
import robustnb as rn
from bar import reserve

inputs = {"R": rn.Normal(mean=10, std=0.8), "S": rn.Normal(mean=6, std=0.6)}
runs = rn.evaluate(reserve, rn.sample(inputs, 20, rng=1))
rn.widgets.Workbench(runs, model=reserve, limits="g < 1")
"""


def test_importing_the_package_loads_no_heavy_library():
    code = "import robustnb, sys; print({'numpy', 'xarray', 'ipywidgets'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_missing_file_is_one_line(tmp_path, capsys):
    assert main(["dashboard", str(tmp_path / "none.csv")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "none.csv" in line


def test_a_port_in_use_is_one_line(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["dashboard", "--port", str(taken.getsockname()[1])]) == 2
    assert "--port" in capsys.readouterr().err


@pytest.mark.parametrize(("host", "has_token"), [("127.0.0.1", False), ("0.0.0.0", True)])
def test_only_loopback_goes_without_a_token(host, has_token, monkeypatch):
    started = []
    monkeypatch.setenv("JUPYTER_PATH", "")
    monkeypatch.setattr(server, "_check_address", lambda host, port: None)
    monkeypatch.setattr(server._Server, "initialize", lambda self, arguments: None)
    monkeypatch.setattr(server._Server, "start", lambda self: started.append(self))
    server.serve("1", host=host)
    assert bool(started[0].token) == has_token


def test_the_page_opens_the_file_that_was_named(tmp_path, monkeypatch):
    (path := tmp_path / "Prüf'stand.csv").write_text("x,y\n1.5,2\n3,5\n4,9\n7,8\n")
    served = []
    monkeypatch.setattr(server, "serve", lambda code, **_options: served.append(code))
    assert main(["dashboard", str(path)]) == 0
    exec(served[0].replace("\nDashboard", "\npage = Dashboard"), namespace := {})
    assert namespace["page"].study.runs["y"].values.tolist() == [2, 5, 9, 8]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n1,2\n", "not a notebook"),
        ("[]", "not a notebook"),
        (nbformat.writes(nbformat.v4.new_notebook()), "has no code"),
    ],
)
def test_a_bad_notebook_is_one_line(content, message, tmp_path, capsys):
    (tmp_path / "app.ipynb").write_text(content)
    assert main(["dashboard", str(tmp_path / "app.ipynb")]) == 2
    assert message in capsys.readouterr().err


def test_a_kernel_is_ended_once_it_has_been_without_a_page_for_the_grace(monkeypatch):
    ended, clock = [], SimpleNamespace(monotonic=lambda: now)

    async def shutdown_kernel(kernel_id):
        ended.append((kernel_id, now))

    manager = server._Kernels(cull_idle_timeout=600)
    monkeypatch.setattr(server, "time", clock)
    monkeypatch.setattr(manager, "shutdown_kernel", shutdown_kernel)
    manager._kernels.update(crashed=None, flaky=None)
    for now in (0, 300, 700):
        manager._kernel_connections = {"crashed": 0, "flaky": int(now == 300)}
        for kernel_id in ("crashed", "flaky"):
            with pytest.raises(StopIteration):  # which ends a coroutine that never had to wait
                manager.cull_kernel_if_idle(kernel_id).send(None)
    assert ended == [("crashed", 700)]


@pytest.mark.xdist_group("browser")
def test_a_notebook_is_served_with_its_model_but_no_file_and_no_other_code(
    browser, tmp_path, capfd
):
    folder = tmp_path / "Prüfstand 1"
    folder.mkdir()
    (folder / "runs.csv").write_text("x,y\n1.5,2\n3,5\n4,9\n7,8\n")
    (folder / "bar.py").write_text("def reserve(R, S):\n    return {'g': R - S}\n")
    cells = [nbformat.v4.new_markdown_cell("# Our bar"), nbformat.v4.new_code_cell(APP)]
    cells.append(nbformat.v4.new_code_cell("open('secret.txt')"))
    nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / "app.ipynb")
    with dashboard(folder / "app.ipynb") as url:
        page = visit(browser, url)
        page.locator(".rn-tab", has_text="Reliability").click()
        page.get_by_label("mean").first.fill("9")
        page.get_by_role("button", name="Find the failure probability").click()
        page.locator(".rn-methods tr", has_text="FORM").get_by_role("button", name="Run").click()
        expect(page.locator(".rn-methods tr", has_text="FORM")).to_contain_text("2.000")
        expect(page.get_by_role("heading", name="Our bar")).to_be_visible()
        assert "from bar import" not in page.content()
        assert "secret.txt" not in page.content()
        assert "secret.txt" in capfd.readouterr().err
        assert page.faults == []
        for name in ("bar.py", "app.ipynb", "robustnb.ipynb"):
            assert page.request.get(f"{url}voila/files/{name}").status == 403
        assert page.request.get(f"{url}api/kernels").status in (403, 404)
        assert page.request.get(f"{url}voila/files/runs.csv").status == 403

        connection = http.client.HTTPConnection(url.split("/")[2])
        connection.request("GET", "/", headers={"Host": "elsewhere.example"})
        assert connection.getresponse().status == 403
        connection.close()

        kernel = json.loads(page.locator("#jupyter-config-data").text_content())["kernelId"]
        witness = tmp_path / "ran"
        answered = page.evaluate(
            """([address, code]) => new Promise((resolve) => {
                const socket = new WebSocket(address);
                const send = (type, content) => socket.send(JSON.stringify({
                    header: {msg_id: type, msg_type: type, session: "test", version: "5.3"},
                    parent_header: {}, metadata: {}, content, channel: "shell"}));
                socket.onopen = () => {
                    send("execute_request", {code, silent: false});
                    send("comm_info_request", {});
                };
                socket.onmessage = ({data}) => {
                    const message = typeof data === "string" && JSON.parse(data);
                    if (message.channel === "shell") resolve(message.header.msg_type);
                };
            })""",
            [f"ws{url[4:]}api/kernels/{kernel}/channels", f"open({str(witness)!r}, 'w')"],
        )
        assert answered == "comm_info_reply"
        assert not witness.exists()
        page.close()
