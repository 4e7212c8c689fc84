import http.client
import json
import socket
import subprocess
import sys

import pytest
from live import dashboard, visit
from playwright.sync_api import expect

from robustnb.cli import server
from robustnb.cli.main import main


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


@pytest.mark.xdist_group("browser")
def test_the_server_opens_the_file_serves_no_other_and_runs_no_code(browser, tmp_path):
    folder = tmp_path / "Prüfstand 1"
    folder.mkdir()
    (folder / "runs.csv").write_text("x,y\n1.5,2\n3,5\n4,9\n7,8\n")
    with dashboard("runs.csv", cwd=folder) as url:
        page = visit(browser, url)
        expect(page.locator(".rn-title")).to_contain_text("4 runs", timeout=90_000)
        assert page.faults == []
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
