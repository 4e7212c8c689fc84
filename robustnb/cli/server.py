"""Serve cells of Python with Voila: offline, on this environment's kernel, and nothing else."""

import ipaddress
import logging
import os
import re
import secrets
import socket
import sys
import tempfile
import threading
import time
import webbrowser
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import nbformat
import zmq
from ipykernel.kernelspec import RESOURCES, get_kernel_dict
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from traitlets.config import Config
from voila.app import Voila

from robustnb.errors import InputError

DEFAULT_PORT = 8866
_KERNEL = "python3"
# A page that is closed ends its kernel itself. One that crashed or lost its network cannot, and
# has this long to come back, which also covers the slowest start of a page.
GRACE_SECONDS = 600
# The next page's kernel starts this late, so as not to slow down the page that is opening.
_REFILL_SECONDS = 3


class _OwnKernel(KernelSpecManager):
    """The Python that runs this command, whatever kernels the user has installed."""

    def find_kernel_specs(self) -> dict[str, str]:
        return {_KERNEL: RESOURCES}

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        return KernelSpec(resource_dir=RESOURCES, **get_kernel_dict())


class _Kernels(AsyncMappingKernelManager):
    """Ends the kernels that no page has been connected to for ``cull_idle_timeout`` seconds.

    Jupyter's own rule counts from the last activity. That would end a preheated kernel just as a
    page takes it, and a resting page's kernel at the first hiccup of the network.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._alone_since: dict[str, float] = {}

    async def cull_kernel_if_idle(self, kernel_id: str) -> None:
        since = self._alone_since.pop(kernel_id, time.monotonic())
        self._alone_since = {key: each for key, each in self._alone_since.items() if key in self}
        if self._kernel_connections.get(kernel_id):
            return
        if time.monotonic() - since < self.cull_idle_timeout:
            self._alone_since[kernel_id] = since
        else:
            await self.shutdown_kernel(kernel_id)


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
    code: str | Sequence[nbformat.NotebookNode],
    *,
    port: int | None = None,
    host: str = "127.0.0.1",
    open_browser: bool = True,
) -> None:
    """Serve what the code or the cells show until interrupted. Beyond loopback it takes a token."""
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
        cells = [nbformat.v4.new_code_cell(code)] if isinstance(code, str) else list(code)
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
    patience = files("robustnb") / "widgets" / "static" / "patience.js"
    return Config(
        VoilaConfiguration={
            "template": "robustnb",
            # In the page's head, so that it holds for the very first widgets too.
            "resources": {"patience": patience.read_text(encoding="utf-8")},
            "allow_template_override": "NO",
            "file_allowlist": [],
            "preheat_kernel": True,
            "kernel_spec_manager_class": _OwnKernel,
            "multi_kernel_manager_class": _Kernels,
            "extension_denylist": ["jupyterlab-jupytext"],
        },
        VoilaKernelManager={"fill_delay": _REFILL_SECONDS},
        MappingKernelManager={
            "cull_idle_timeout": GRACE_SECONDS,
            "cull_interval": max(GRACE_SECONDS // 20, 1),
        },
        VoilaExecutor={
            "cell_error_instruction": "The terminal that serves this page says why.",
            "on_cell_error": _print_error,
        },
        KernelManager={"transport_encryption": "auto" if zmq.has("curve") else "disabled"},
        # Dragging a slider sends more messages than Jupyter's guard against runaway output allows.
        ZMQChannelsWebsocketConnection={"limit_rate": False},
    )


def _print_error(*, execute_reply: dict[str, Any], **_cell: Any) -> None:
    traceback = "\n".join(execute_reply["content"].get("traceback", []))
    print(re.sub(r"\x1b\[[0-9;]*m", "", traceback), file=sys.stderr, flush=True)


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
