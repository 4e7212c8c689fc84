"""Damaged input for each parser. A case may end in an InputError, and in no other exception.

Each case takes a ``random.Random`` and a scratch folder.
"""

import io
import re
import sqlite3
import sys
import zipfile
from contextlib import closing, suppress
from functools import cache
from pathlib import Path

import numpy as np

import robustnb as rn
from robustnb.models.condition import Condition
from robustnb.models.responses import UnusableResult
from robustnb.models.solver.template import Template

TESTS = Path(__file__).parents[1]

TABLES = [
    'x,y [mm],note\n1.5,2,a\n2.5,3,"b, c"\n3,4e2,d\n',
    "Tests\n\nRun;t [mm];F;Status\n;mm;kN;\n1;2,05;1.100,3;ok\n2;1,98;#DIV/0!;failed\nMean;2;3;\n",
    "%eval_id interface x1 x2 response_fn_1\n1 NO_ID 0.1 1.0D+03 3\n2 NO_ID 0.2 2.0D+03 4\n",
    "sample,a,run_status,b,run_message,day\n1,1.5,ok,2,,2024-01-05\n2,2,failed,,'=x,2024-02-01\n",
    'TITLE = "a"\nVARIABLES = "x", "y"\nZONE I=3, F=POINT\n1 2\n3 4\n5 7\n',
    "# P1 - Length [mm],P2 - Mass [kg]\nName,P1,P2\nDP 0,1,2\nDP 1,2,3\nDP 2,4,1\n",
    "% Model: a.mph\n% Table: b\n% L (m)     Stress (Pa)\n1     2.5 mm\n2     3.5 mm\n",
    "Inputs\t\tOutputs\na\tb\tc\n1\t(2)\t5%\n2\t−3\t6%\n4\t1\t7%\n",
]
OUTPUT = "Stress = 1.5D+03 MPa\n MODE NO\n t, F\n0.0, 1.5\n0.5, 0.15-101\n\nStress: -2\n1;2,5\n"
DECK = "*NODE\n{{t.number:d}}, {{t:8}}\n{{a}} {{ a :12.4f}} {{t[1]:+.6e}}\r\n{{a:5d}} {1, 2}"
FORMULAS = ["where(x > 0, log(x), -`a b`) ** 2", "1 < x <= 2e3 and not max(x, `a b`) == pi"]
WORDS = [
    *",;\t|\"'`#%()[]{}<>=.:-+*/\\ \n\r\0\x1a\x0c\x85\xa0\ufeff\u2028eEdD019é²½٣−",
    *["\r\n", "  ", "**", "nan", "inf", "1e999", "1e-999", "1e308", "-1e308", "9" * 30, "9" * 400],
    *["sample", "run_status", "run_message", "pending", "Total", "[]", "{{", "}}", "0000-00-00"],
    *["9999-12-31", "24:61", "TRUE", "sep=", " or ", "not ", "null", "-1", "0", "1,5"],
]
VALUES = [
    "null",
    "true",
    "-1",
    "0",
    "1e999",
    "99999999999",
    '""',
    '"x"',
    "[]",
    "{}",
    "[[1]]",
    "[1]",
]
_JSON_VALUE = re.compile(r'"(?:[^"\\]|\\.)*"|-?\d[\d.e+-]*|null|true|false|\[[^][{}]*\]')


def mistyped(random, text, words=WORDS):
    """The text with a few pieces put in, left out, replaced, moved or repeated."""
    for _ in range(random.choice([1, 1, 2, 3, 8])):
        start = random.randint(0, len(text))
        end = start + random.choice([0, 1, 1, 3, 12, 60])
        piece, other = text[start:end], random.randint(0, len(text))
        word = random.choice(words)
        new = [word, word, word + piece, piece[:0], piece * 3, text[other : other + 20]]
        if random.random() < 0.1:
            text = text.replace(piece[:1] or word, word)[:100_000]
        else:
            text = text[:start] + random.choice(new) + text[end:]
    return text


def damaged(random, data):
    """The bytes cut short, or with a few of them changed."""
    if random.random() < 0.15:
        return data[: random.randint(0, len(data))]
    data = bytearray(data)
    for _ in range(random.choice([1, 1, 3, 20])):
        data[random.randrange(len(data))] = random.choice([0, 255, random.randrange(256)])
    return bytes(data)


def edited_json(random, text):
    """Still JSON as a rule, but with one value or key that is something else."""
    if not (found := list(_JSON_VALUE.finditer(text))):
        return random.choice(VALUES)
    start, end = random.choice(found).span() if random.random() < 0.9 else (0, len(text))
    return text[:start] + random.choice([*VALUES, random.choice(found)[0]]) + text[end:]


def encoded(random, text):
    encoding = random.choice(["utf-8"] * 5 + ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    data = text.encode(encoding, errors="replace")
    return damaged(random, data) if data and random.random() < 0.1 else data


def table(random, folder):
    choices = {
        "separator": [",", ";", " ", "  ", "\t", "|"],
        "decimal": [",", "."],
        "header": [False, 1, 2, 9],
        "last_line": [1, 3, 99],
        "missing": [-1, "", ["a", 2]],
        "encoding": ["utf-8", "cp1251", "utf-16"],
        "responses": ["y", "b", "F"],
    }
    options = {key: random.choice(each) for key, each in choices.items() if random.random() < 0.07}
    data = encoded(random, mistyped(random, random.choice(TABLES)))
    runs = rn.read_table(io.BytesIO(data), **options)
    assert runs.sizes["sample"] > 0


@cache
def _workbook(folder):
    runs = rn.read_table(io.StringIO(TABLES[3]))
    return rn.write_table(runs, folder / "whole.xlsx").read_bytes()


def workbook(random, folder):
    if random.random() < 0.3:
        content = io.BytesIO(damaged(random, _workbook(folder)))
    else:
        part = random.choice(["sheet1", "sheet1", "sheet1", "sharedStrings", "workbook", "styles"])
        whole, content = zipfile.ZipFile(io.BytesIO(_workbook(folder))), io.BytesIO()
        with whole, zipfile.ZipFile(content, "w") as archive:
            for name in whole.namelist():
                text = whole.read(name).decode()
                if part in name and random.random() < 0.5:
                    start, end = random.choice(list(re.finditer(r'(?<=[">])[\w.:]+', text))).span()
                    text = (
                        text[:start] + random.choice([*WORDS, "A1", "ZZ9", "b", "e"]) + text[end:]
                    )
                elif part in name:
                    text = mistyped(random, text)
                archive.writestr(name, text)
    assert rn.read_table(content).sizes["sample"] > 0


def formula(random, folder):
    inputs = rn.Inputs({"x": rn.Normal(mean=1, std=1), "a b": 2.0})
    model = rn.Formula(mistyped(random, random.choice(FORMULAS)))
    runs = rn.evaluate(model, rn.sample(inputs, 3, "monte_carlo", rng=0), progress=False)
    assert (np.isfinite(runs["y"].values) == (runs["run_status"].values == "ok")).all()


def condition(random, folder):
    parsed = Condition(mistyped(random, random.choice([FORMULAS[1], "x > 1", "-2 >= `a b`"])))
    assert parsed.simple is None or parsed.simple[0] in parsed.names
    assert parsed.holds({"x": np.array([0.5, np.nan]), "a b": np.array([1e308, 0])}).dtype == bool


def template(random, folder):
    (folder / "job.inp").write_bytes(encoded(random, mistyped(random, DECK)))
    solver = rn.Solver(
        [sys.executable],
        templates=[folder / "job.inp"],
        responses={"y": rn.Solver.pattern("y")},
    )
    assert repr(solver)
    deck = Template("job.inp", folder / "job.inp", ("{{", "}}"))
    number = random.choice([0.0, -1.0, 1 / 3, 5e-324, -1.7e308])
    values = {each.name: random.choice([number, [number] * 2]) for each in deck.placeholders}
    with suppress(UnusableResult):  # a failed run
        assert deck.filled(values)


def solver_output(random, folder):
    (folder / "job.out").write_bytes(encoded(random, mistyped(random, OUTPUT)))
    pattern = random.choice(["Stress", r"(\S+) MPa", r"Stress\W+([\d.]*)"])
    pattern = mistyped(random, pattern) if random.random() < 0.3 else pattern
    match = random.choice(["first", "last"])
    readers = [
        rn.Solver.pattern(pattern, file="job.out", match=random.choice([match, "all"])),
        rn.Solver.table("F", file="job.out", over="t", after="MODE"),
        rn.Solver.table(random.choice([0, 1, -1]), file="job.out", row=-1, match=match),
    ]
    for reader in readers:
        with suppress(UnusableResult):  # a failed run
            assert np.isfinite(reader.read(folder).value).all()


def _reserve(a, b):
    if a > 1:
        raise ValueError("too large")
    return {"g": a - b, "u": [a, b]}


@cache
def _journal(folder):
    inputs = rn.Inputs({"a": rn.Normal(mean=0, std=2), "b": rn.Uniform(lower=0, upper=1)})
    samples = rn.sample(inputs, 6, "monte_carlo", rng=3)
    runs = rn.evaluate(_reserve, samples, journal=folder / "whole.journal", progress=False)
    return samples, runs, (folder / "whole.journal").read_bytes()


def journal(random, folder):
    samples, runs, whole = _journal(folder)
    path = folder / "damaged.journal"
    if random.random() < 0.4:
        # Most of the file is empty space, where damage does nothing.
        start = random.choice([found.start() for found in re.finditer(rb"[^\0]", whole)])
        path.write_bytes(whole[:start] + damaged(random, whole[start:][:20]) + whole[start + 20 :])
    else:
        path.write_bytes(whole)
        with closing(sqlite3.connect(path)) as database, database, suppress(sqlite3.IntegrityError):
            part = random.choice(["facts", "facts", "layouts"])
            row, text = random.choice(
                database.execute(f"SELECT rowid, json FROM {part}").fetchall()
            )
            edit = edited_json(random, text), row
            database.execute(f"UPDATE {part} SET json = ? WHERE rowid = ?", edit)
    with suppress(rn.InputError):
        assert rn.load(path).sizes["sample"] > 0
    again = rn.evaluate(_reserve, samples, journal=path, progress=False)
    if "g" in again:
        np.testing.assert_array_equal(again["g"], runs["g"])


def _saved(random):
    return random.choice(sorted(TESTS.glob("*/data/*.nc"))).read_bytes()


def damaged_study(random, folder):
    rn.load(io.BytesIO(damaged(random, _saved(random))))


def edited_study(random, folder):
    """Another program has rewritten the file, so that it has no checksum."""
    import netCDF4

    (folder / "edited.nc").write_bytes(_saved(random)[:-48])
    with netCDF4.Dataset(folder / "edited.nc", "a") as file:
        part = random.choice([file, random.choice(list(file.variables.values()))])
        part.robustnb = edited_json(random, part.robustnb)
    assert repr(rn.load(folder / "edited.nc"))


CASES = [
    table,
    workbook,
    formula,
    condition,
    template,
    solver_output,
    journal,
    damaged_study,
    edited_study,
]
