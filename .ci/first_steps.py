"""A user's first steps with an installed robustnb: a tutorial, a report and the dashboard."""

import os
import re
import subprocess
import sys
import urllib.request
from pathlib import Path

import nbclient
import nbformat

import robustnb as rn

COMMAND = Path(sys.executable).with_name("robustnb")


def tutorial():
    subprocess.run([COMMAND, "notebooks", "Übungen"], check=True)
    assert len(list(Path("Übungen", "course").glob("*.ipynb"))) >= 10
    first = min(Path("Übungen").glob("*.ipynb"))
    nbclient.execute(nbformat.read(first, as_version=4), cwd="Übungen")


def report():
    inputs = {"load": rn.Normal(mean=10, std=1, units="N"), "area": rn.Uniform(1, 2)}
    runs = rn.evaluate(rn.Formula({"stress": "load / area"}), rn.sample(inputs, 40, rng=1))
    rn.write_table(runs, "Läufe 1.xlsx")
    subprocess.run([COMMAND, "report", "Läufe 1.xlsx", "-o", "Bericht für alle.html"], check=True)
    assert "stress" in Path("Bericht für alle.html").read_text(encoding="utf-8")


def dashboard():
    arguments = [COMMAND, "dashboard", "Läufe 1.xlsx", "--no-browser"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://\S+", server.stdout.readline())[0]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            page = direct.open(address, timeout=120).read().decode()
            assert "application/vnd.jupyter.widget-view+json" in page
            for script in re.findall(r'<script[^>]* src="/([^"]+)"', page):
                assert direct.open(address + script, timeout=30).status == 200
        finally:
            server.terminate()


if __name__ == "__main__":
    assert Path(rn.__file__).is_relative_to(sys.prefix), rn.__file__
    Path(sys.argv[1]).mkdir()
    os.chdir(sys.argv[1])
    for step in (tutorial, report, dashboard):
        step()
        print(f"{sys.argv[1]}: the {step.__name__} works", flush=True)
