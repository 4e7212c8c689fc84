"""Serve one cell of Python with Voila: offline, on this environment's kernel, and nothing else."""

import ipaddress
import logging
import os
import secrets
import socket
import tempfile
import threading
import webbrowser
from pathlib import Path

import nbformat
import zmq
from ipykernel.kernelspec import RESOURCES, get_kernel_dict
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from traitlets.config import Config
from voila.app import Voila

from robustnb.errors import InputError

DEFAULT_PORT = 8866
_KERNEL = "python3"


class _OwnKernel(KernelSpecManager):
    """The Python that runs this command, whatever kernels the user has installed."""

    def find_kernel_specs(self) -> dict[str, str]:
        return {_KERNEL: RESOURCES}

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        return KernelSpec(resource_dir=RESOURCES, **get_kernel_dict())


class _Server(Voila):
    opens_page = True

    def launch_browser(self) -> None:
        """Voila calls this once it listens, which is when the address is known."""
        host = socket.gethostname() if self.ip in ("0.0.0.0", "::") else self.ip
        host = f"[{host}]" if ":" in host else host
        url = f"http://{host}:{self.port}/" + (f"?token={self.token}" if self.token else "")
        print(f"The robustnb dashboard is at {url}\nPress Ctrl+C to stop it.", flush=True)
        if self.opens_page:
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def serve(
    code: str, *, port: int | None = None, host: str = "127.0.0.1", open_browser: bool = True
) -> None:
    """Serve what ``code`` displays until interrupted. Beyond loopback it takes a token."""
    local = _is_loopback(host)
    _check_address(host, port or 0)
    templates = str(Path(__file__).with_name("jupyter"))
    os.environ["JUPYTER_PATH"] = os.pathsep.join(
        filter(None, [templates, os.environ.get("JUPYTER_PATH")])
    )
    # The notebook is alone in a new folder, which is all that the server can see.
    with tempfile.TemporaryDirectory(prefix="robustnb-") as folder:
        notebook = Path(folder) / "robustnb.ipynb"
        kernel = {"name": _KERNEL, "display_name": "Python 3", "language": "python"}
        cells = [nbformat.v4.new_code_cell(code)]
        nbformat.write(
            nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), notebook
        )
        server = _Server(
            config=_configuration(),
            config_file_paths=[],  # or a voila.py in the user's folder would be run
            notebook_path=str(notebook),
            ip=host,
            port=port or DEFAULT_PORT,
            port_retries=0 if port else 50,
            token=None if local else secrets.token_hex(24),
            log_level=logging.ERROR,
            # Without the check of the Host header, any web site could reach a loopback server.
            tornado_settings={"allow_remote_access": not local},
        )
        # Tornado warns of Jupyter's own ping settings for every page that opens.
        logging.getLogger("tornado.general").setLevel(logging.ERROR)
        server.opens_page = open_browser
        server.initialize([])
        server.start()


def _configuration() -> Config:
    return Config(
        VoilaConfiguration={
            "template": "robustnb",
            "allow_template_override": "NO",
            "file_allowlist": [],
            "preheat_kernel": True,
            "kernel_spec_manager_class": _OwnKernel,
            "extension_denylist": ["jupyterlab-jupytext"],
        },
        KernelManager={"transport_encryption": "auto" if zmq.has("curve") else "disabled"},
        # Dragging a slider sends more messages than Jupyter's guard against runaway output allows.
        ZMQChannelsWebsocketConnection={"limit_rate": False},
    )


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _check_address(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        reason = str(error.strerror).partition(" (")[0]
        raise InputError(
            f"Cannot listen on {host}, port {port or DEFAULT_PORT}: {reason}. "
            "Choose another with --port or --host."
        ) from error
