"""``robustnb dashboard``."""

import argparse
from pathlib import Path

from robustnb.errors import collect_warnings


def add_command(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    dashboard = commands.add_parser("dashboard", help="serve the dashboard and open it")
    dashboard.add_argument(
        "file", nargs="?", metavar="FILE", help="a table or a saved study (default: an example)"
    )
    dashboard.add_argument(
        "--port", type=_port, metavar="N", help="default: 8866, or the next free one"
    )
    dashboard.add_argument(
        "--host",
        default="127.0.0.1",
        help="the address to listen on; any but loopback gets a token (default: %(default)s)",
    )
    dashboard.add_argument("--no-browser", action="store_true", help="only print the address")
    dashboard.set_defaults(action=_dashboard)


def _port(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 65536):
        raise argparse.ArgumentTypeError(f"a port is a number from 1 to 65535, not {text!r}")
    return int(text)


def _dashboard(options: argparse.Namespace) -> None:
    path = None
    if options.file is not None:
        from robustnb.files.open_study import open_study

        # A bad file is refused here, where the user is looking. The page shows the warnings.
        with collect_warnings():
            open_study(options.file)
        path = str(Path(options.file).absolute())

    from robustnb.cli.server import serve

    code = f"from robustnb.widgets.dashboard.page import Dashboard\nDashboard({path!a})"
    serve(code, port=options.port, host=options.host, open_browser=not options.no_browser)
