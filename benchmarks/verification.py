"""The numbers of the five source documents beside ours: the tables of docs/verification.md.

Usage: python benchmarks/verification.py [TABLE ...]

Each table is a function that yields its header and then its rows. It goes between the page's
comments "table: NAME" and "end". The finite element rows need CalculiX (ccx) on the PATH.
"""

import re
import shutil
import sys
import time
import warnings
from pathlib import Path

import verification_reliability
import verification_robustness
import verification_sensitivity
from threadpoolctl import threadpool_limits

import robustnb as rn

PAGE = Path(__file__).resolve().parents[1] / "docs" / "verification.md"
MODULES = verification_robustness, verification_reliability, verification_sensitivity
TABLES = {table.__name__: table for module in MODULES for table in module.TABLES}


def markdown(header, *rows):
    return "".join(
        f"| {' | '.join(map(str, row))} |\n" for row in (header, ["---"] * len(header), *rows)
    )


def with_table(page, name, table):
    place = re.search(rf"<!-- table: {name} -->\n(.*?)<!-- end -->", page, re.DOTALL)
    if place is None:
        sys.exit(f"{PAGE.name} has no place for the table '{name}'.")
    return f"{page[: place.start(1)]}\n{table}\n{page[place.end(1) :]}"


def main(names):
    if unknown := [name for name in names if name not in TABLES]:
        sys.exit(f"There is no table {unknown[0]!r}. Choose from: {', '.join(TABLES)}.")
    if {"beam", "plate"} & set(names) and not shutil.which("ccx"):
        sys.exit("The tables 'beam' and 'plate' need ccx. Install CalculiX, or name other tables.")
    # Several tables show poor fits on purpose.
    warnings.simplefilter("ignore", rn.RobustnbWarning)
    for name in names:
        began = time.perf_counter()
        table = markdown(*TABLES[name]())
        print(f"{name} ({time.perf_counter() - began:.0f} s)\n{table}", flush=True)
        page = with_table(PAGE.read_text(encoding="utf-8"), name, table)
        PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1:] or list(TABLES))
