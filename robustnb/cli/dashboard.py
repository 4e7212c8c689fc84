"""``robustnb dashboard``."""

import argparse
from pathlib import Path
from typing import Any

from robustnb.errors import InputError, collect_warnings


def add_command(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    dashboard = commands.add_parser("dashboard", help="serve the dashboard and open it")
    dashboard.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="a table, a saved study, or a notebook to run and serve (default: an example)",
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
    is_notebook = options.file is not None and Path(options.file).suffix.lower() == ".ipynb"
    shown = _notebook_cells(Path(options.file)) if is_notebook else _study_code(options.file)

    from robustnb.cli.server import serve

    serve(shown, port=options.port, host=options.host, open_browser=not options.no_browser)


def _study_code(file: str | None) -> str:
    path = None
    if file is not None:
        from robustnb.files.open_study import open_study

        # A bad file is refused here, where the user is looking. The page shows the warnings.
        with collect_warnings():
            open_study(file)
        path = str(Path(file).absolute())
    return f"from robustnb.widgets.dashboard.page import Dashboard\nDashboard({path!a})"


def _notebook_cells(path: Path) -> list[Any]:
    """Its cells without their outputs, to run in its own folder, which the server never sees."""
    import nbformat

    from robustnb.files.sources import read_bytes

    content = read_bytes(path)[:]
    make = {"code": nbformat.v4.new_code_cell, "markdown": nbformat.v4.new_markdown_cell}
    try:
        given = nbformat.reads(content.decode("utf-8-sig"), as_version=4).cells
        cells = [make[cell.cell_type](cell.source) for cell in given if cell.cell_type in make]
    except (ValueError, AttributeError, TypeError, nbformat.ValidationError):
        raise InputError(f"'{path}' is not a notebook. Save it again from Jupyter.") from None
    if not any(cell.cell_type == "code" and cell.source.strip() for cell in cells):
        raise InputError(
            f"'{path}' has no code. End it with a cell such as "
            "rn.widgets.Workbench(runs, model=model)."
        )
    folder = str(path.absolute().parent)
    move = f"__import__('os').chdir({folder!a}); __import__('sys').path.insert(0, {folder!a})"
    return [make["code"](move), *cells]
