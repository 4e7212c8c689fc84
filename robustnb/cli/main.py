"""The command line."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from robustnb import __version__
from robustnb.errors import InputError, collect_warnings


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command; bad input gives one line and the exit code 2."""
    options = _parser().parse_args(arguments)
    try:
        options.action(options)
    except InputError as error:
        print(f"robustnb: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="robustnb", description="Robustness, sensitivity and reliability analysis."
    )
    parser.add_argument("--version", action="version", version=f"robustnb {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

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
    return parser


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
