"""``robustnb report``: a table or a saved study as one HTML file."""

import argparse
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from robustnb.errors import InputError, collect_warnings, warn

if TYPE_CHECKING:
    import xarray as xr

_ROLES = ("inputs", "responses", "labels")
_READING = ("sheet", "separator", "decimal", "encoding", "header", "last_line", "missing")
_KEYWORD = re.compile(rf"(?<![\w(])({'|'.join((*_ROLES, *_READING, 'max_seconds'))})=(\S)?")


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "report",
        help="write a report as one HTML file",
        description="Write a report that opens offline and prints well.",
        epilog='example: robustnb report runs.csv -o runs.html --limit "stress > 235"',
    )
    add = parser.add_argument
    add("file", metavar="FILE", help="a table, a saved study or a journal")
    add("-o", "--output", required=True, metavar="OUT.html", help="the file to write")
    add("--title", help="default: that of a saved study, or the name of the file")
    add(
        "--limit",
        action="append",
        metavar="CONDITION",
        help='what goes wrong, such as "stress > 235"; may be repeated '
        "(default: the limits of a saved study)",
    )
    add("--result", action="append", metavar="FILE", help="a result from rn.save; may be repeated")
    names: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "NAME"}

    add = parser.add_argument_group("roles of the columns").add_argument
    add("--inputs", **names, help="what was varied")
    add("--responses", **names, help="what came out")
    add("--labels", **names, help="what is left out of the statistics")

    group = parser.add_argument_group("sensitivity")
    add = group.add_mutually_exclusive_group().add_argument
    add("--sensitivity", **names, help="its responses (default: the six that matter most)")
    add("--no-sensitivity", action="store_true", help="leave it out, which saves most of the time")
    add = group.add_argument
    add("--max-seconds", type=float, default=60, metavar="S", help="its time (default: 60)")

    add = parser.add_argument_group("reading a table (default: detected)").add_argument
    add("--sheet", help="the name of a workbook's sheet, or its number")
    add("--separator", metavar="CHARACTER")
    add("--decimal", choices=(".", ","), metavar="MARK", help="a point or a comma")
    add("--encoding", metavar="NAME")
    add("--header", type=int, metavar="LINE", help="the line of the names, or 0 for none")
    add("--last-line", type=int, metavar="LINE", help="the line of the last run")
    add("--missing", action="append", metavar="TEXT", help="a cell that means no value")
    parser.set_defaults(action=_report)


def _report(options: argparse.Namespace) -> None:
    with collect_warnings() as warnings:
        try:
            path = _write(options)
        except InputError as error:
            raise InputError(_as_options(str(error))) from None
    for text in warnings:
        print(f"robustnb: warning: {_as_options(text)}", file=sys.stderr)
    print(f"Wrote {path}".encode(errors="replace").decode())


def _write(options: argparse.Namespace) -> Path:
    from robustnb._storage import load
    from robustnb.files.study_settings import saved_limits, saved_settings
    from robustnb.report.sections.record import guessed_roles
    from robustnb.report.write import report_path, write_report

    target, source = report_path(options.output), Path(options.file)
    runs = _open(options)
    if target.exists() and source.exists() and target.samefile(source):
        raise InputError("The report would replace the table itself. Choose another name.")
    if (guess := guessed_roles(runs)) and "weak guess" not in str(runs.attrs.get("warnings")):
        warn(f"{guess} Set them with --inputs or --responses.")
    settings = saved_settings(runs)
    title, nominal = settings.get("title"), settings.get("nominal")
    return write_report(
        _without(runs, settings.get("excluded")),
        target,
        limits=options.limit or saved_limits(runs),
        results=[load(path) for path in options.result or ()],
        title=options.title or (title if isinstance(title, str) else None),
        nominal=_usable(nominal, runs),
        sensitivity=options.sensitivity or not options.no_sensitivity,
        max_seconds=options.max_seconds,
        progress=sys.stderr.isatty(),
    )


def _open(options: argparse.Namespace) -> "xr.Dataset":
    from robustnb._storage import load
    from robustnb.files.open_study import open_study
    from robustnb.files.read_table import read_table
    from robustnb.files.sources import is_netcdf, read_bytes, source_name
    from robustnb.models.journal.database import is_database
    from robustnb.samples.roles import set_roles

    roles, reading = _given(options, _ROLES), _given(options, _READING)
    is_journal = is_database(Path(options.file))
    if not is_journal and not is_netcdf(read_bytes(options.file)):
        if reading.get("header") == 0:
            reading["header"] = False
        if reading.get("sheet", "").isdecimal():
            reading["sheet"] = int(reading["sheet"])
        return read_table(options.file, **roles, **reading)
    if reading:
        raise InputError(f"{next(iter(reading))}= is for tables. Leave it out for a saved study.")
    runs = load(options.file) if is_journal else open_study(options.file)
    runs.attrs.setdefault("source", source_name(options.file))
    return set_roles(runs, **roles) if roles else runs


def _given(options: argparse.Namespace, keys: Iterable[str]) -> dict[str, Any]:
    return {key: value for key in keys if (value := getattr(options, key)) is not None}


def _without(runs: "xr.Dataset", excluded: object) -> "xr.Dataset":
    """Leave out the runs that were excluded in the dashboard, and say so in the report."""
    from robustnb._text import counted, listing
    from robustnb.report.results import sentences
    from robustnb.samples.sample_set import SAMPLE, run_numbers

    unwanted = {n for n in excluded if isinstance(n, int)} if isinstance(excluded, list) else set()
    numbers = run_numbers(runs).tolist()
    if not (lost := [number for number in numbers if number in unwanted]):
        return runs
    text = f"Left out by hand in the dashboard: {counted(len(lost), 'run')} ({listing(lost, 20)})."
    kept = runs.assign_coords({SAMPLE: numbers}).drop_sel({SAMPLE: lost})
    return kept.assign_attrs(warnings=[*sentences(runs.attrs.get("warnings")), text])


def _usable(nominal: object, runs: "xr.Dataset") -> dict[str, float] | None:
    """The saved nominal responses that are still responses."""
    from robustnb.samples.sample_set import quantities

    known = quantities(runs, "response")
    pairs = nominal.items() if isinstance(nominal, dict) else ()
    return {name: x for name, x in pairs if name in known and isinstance(x, float)} or None


def _as_options(message: str) -> str:
    """Spell the keywords in a message as the options of this command.

    >>> _as_options("Pass inputs= or last_line=12, or header=False.")
    'Pass --inputs or --last-line 12, or --header 0.'
    """

    def option(match: re.Match[str]) -> str:
        after = match[2] or ""
        return f"--{match[1].replace('_', '-')}{'' if after in '.,;' else ' '}{after}"

    return _KEYWORD.sub(option, message.replace("header=False", "header=0"))
