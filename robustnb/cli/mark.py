"""``robustnb mark``."""

import argparse

from robustnb._text import counted
from robustnb.errors import InputError


def add_command(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = commands.add_parser(
        "mark",
        help="mark a folder of handed-in notebooks; this runs their code",
        description="Mark a folder of notebooks. This runs the students' code with your rights.",
    )
    parser.add_argument("folder", metavar="DIR", help="is searched with its subfolders")
    parser.add_argument("lesson", metavar="LESSON", help="a lesson's name, or your own .py file")
    parser.add_argument("-o", "--output", metavar="OUT.csv", help="default: print the table")
    parser.add_argument(
        "--timeout",
        type=float,
        default=120,
        metavar="SECONDS",
        help="for one notebook (default: %(default)s)",
    )
    parser.add_argument(
        "--file", action="append", default=[], help="a file that the notebooks read; repeatable"
    )
    parser.set_defaults(action=_mark)


def _mark(options: argparse.Namespace) -> None:
    from robustnb.files.atomic import replacing, target_path
    from robustnb.files.write_table import csv_text
    from robustnb.teaching.marking import mark

    output = None if options.output is None else target_path(options.output)
    if output is not None and output.suffix.lower() != ".csv":
        raise InputError(f"The marks are written as CSV. End '{output}' in .csv.")
    table = mark(options.folder, options.lesson, timeout=options.timeout, files=options.file)
    if output is None:
        print(table.drop(columns="notes").to_string())
    else:
        with replacing(output) as scratch:
            scratch.write_bytes(
                csv_text(table.astype(str).mask(table.isna(), "")).encode("utf-8-sig")
            )
        print(f"The marks of {counted(len(table), 'notebook')} are in '{output}'.")
    for notebook, notes in table["notes"].items():
        if notes:
            print(f"{notebook}: {notes}")
