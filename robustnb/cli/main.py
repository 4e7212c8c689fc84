"""The command line. Each subcommand is a module with ``add_command(commands)``."""

import argparse
import sys
from collections.abc import Sequence

from robustnb import __version__
from robustnb.cli import dashboard, mark, notebooks, report
from robustnb.errors import InputError

_COMMANDS = (dashboard, report, notebooks, mark)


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
    for command in _COMMANDS:
        command.add_command(commands)
    return parser
