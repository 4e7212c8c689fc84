"""Every comparison with the peers, written into docs/benchmarks.md.

Usage: python benchmarks/everything.py [NAME ...]

The page says what is run. Each of its text blocks starts with a command, and gets that command's
output. A NAME limits this to the scripts of that name, such as "form". The commands run one after
another, so that none slows another down, and the page is saved after each.
"""

import os
import platform
import re
import shlex
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "benchmarks.md"
BLOCK = re.compile(r"^```text\n\$ python (benchmarks/(\w+)\.py.*)\n(?s:(.*?))^```$", re.MULTILINE)
MACHINE = re.compile(r"(?<=<!-- machine -->\n).*?(?=<!-- end -->)", re.DOTALL)
PEERS = ("NumPy", "SciPy", "pandas", "scikit-learn", "OpenTURNS", "SALib", "Pystra")


def machine():
    details = Path("/proc/cpuinfo")
    named = details.exists() and re.search(r"model name\s*: (.*)", details.read_text())
    processor = named[1] if named else platform.processor()
    memory = psutil.virtual_memory().total / 2**30
    peers = ", ".join(f"{name} {version(name)}" for name in PEERS)
    return (
        f"Measured on {os.cpu_count()} cores ({processor}) with {memory:.0f} GB, under "
        f"{platform.system()} and Python {platform.python_version()}.\nPeers: {peers}.\n"
    )


def output(command):
    """What a script prints, or None if it fails. Both sides get one thread for linear algebra."""
    settings = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONUTF8": "1"}
    done = subprocess.run(
        [sys.executable, *shlex.split(command)],
        cwd=ROOT,
        env=os.environ | settings,
        capture_output=True,
        encoding="utf-8",
    )
    if done.returncode:
        print(done.stderr[-3000:], file=sys.stderr)
        return None
    return "".join(f"{line.rstrip()}\n" for line in done.stdout.strip("\n").splitlines())


def store(command, text):
    page = MACHINE.sub(lambda _: machine(), PAGE.read_text(encoding="utf-8"))
    block = next(found for found in BLOCK.finditer(page) if found[1] == command)
    PAGE.write_text(page[: block.start(3)] + text + page[block.end(3) :], encoding="utf-8")


def main(names):
    blocks = BLOCK.findall(PAGE.read_text(encoding="utf-8"))
    scripts = sorted({script for _, script, _ in blocks})
    if unknown := set(names) - set(scripts):
        sys.exit(f"The page has no {', '.join(unknown)}. Choose from: {', '.join(scripts)}.")
    failed = []
    for command in [command for command, script, _ in blocks if script in (names or scripts)]:
        start = time.perf_counter()
        if (text := output(command)) is None:
            failed.append(command)
        else:
            store(command, text)
        print(f"{time.perf_counter() - start:6.0f} s  {command}", flush=True)
    if failed:
        sys.exit(f"These failed, and keep their old figures: {'; '.join(failed)}")


if __name__ == "__main__":
    main(sys.argv[1:])
