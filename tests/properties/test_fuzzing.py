"""Each parser answers damaged input with a result or an InputError.

ROBUSTNB_FUZZ=100 makes a hundred times as many cases.
"""

import io
import os
import sqlite3
import sys
import zipfile
from contextlib import closing, suppress

import fuzzing
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import robustnb as rn
from robustnb.models.responses import UnusableResult

pytestmark = pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")

EXAMPLES = 60 * int(os.environ.get("ROBUSTNB_FUZZ", "1"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzzing")


# Python's own advice on a user's regular expression such as '[[a]'.
@pytest.mark.filterwarnings("ignore:Possible (nested )?set:FutureWarning")
@pytest.mark.parametrize("case", fuzzing.CASES, ids=lambda case: case.__name__)
@settings(derandomize=True, database=None, deadline=None, max_examples=EXAMPLES)
@given(random=st.randoms(use_true_random=True))
def test_damaged_input_gives_a_result_or_an_input_error(case, folder, random):
    with suppress(rn.InputError):
        case(random, folder)


def reserve(x):
    return {"g": 2 * x, "u": [x, x]}


@pytest.fixture
def journal(tmp_path):
    """The path of a journal, and the call that made it."""
    path = tmp_path / "study.journal"
    samples = rn.sample({"x": rn.Normal(mean=0, std=1)}, 3, "monte_carlo", rng=1)
    rn.evaluate(reserve, samples, journal=path)
    return path, lambda: rn.evaluate(reserve, samples, journal=path)


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE facts SET json = replace(json, 'shape', 'shapf')",
        "UPDATE facts SET json = replace(json, 'digest', 'digesu')",
        "UPDATE facts SET json = replace(json, '{\"fingerprint', '[\"fingerprint')",
        "UPDATE facts SET name = 'modem' WHERE name = 'model'",
        "UPDATE layouts SET json = replace(json, '[2,', '[1,')",
        "UPDATE layouts SET json = replace(json, '[2,', '[3,')",
        "UPDATE layouts SET json = replace(json, '\"g\"', '7')",
    ],
)
def test_a_journal_with_a_damaged_description_is_refused_and_left_alone(journal, damage):
    path, resume = journal
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(damage)
    before = path.read_bytes()
    for call in (resume, lambda: rn.load(path)):
        with pytest.raises(rn.InputError, match="is damaged"):
            call()
    assert path.read_bytes() == before


def test_a_journal_with_stray_bytes_in_its_list_of_tables_is_refused(journal):
    path, resume = journal
    path.write_bytes(path.read_bytes().replace(b"CREATE TABLE runs", b"CREATE \xffABLE runs"))
    for call in (resume, lambda: rn.load(path)):
        with pytest.raises(rn.InputError, match="is damaged"):
            call()


def test_a_workbook_whose_directory_points_before_its_start_is_refused():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "<worksheet/>")
    data = bytearray(content.getvalue())
    data[-5] = 0xFF  # in the offset of the directory
    with pytest.raises(rn.InputError, match="is damaged"):
        rn.read_table(io.BytesIO(data))


def test_a_metamodel_whose_findings_were_edited_is_refused_at_once(tmp_path):
    import netCDF4

    path = tmp_path / "edited.nc"
    path.write_bytes((fuzzing.TESTS / "metamodels/data/mop_1.nc").read_bytes()[:-48])
    with netCDF4.Dataset(path, "a") as file:
        file.robustnb = file.robustnb.replace('"total"', '"other"')
    with pytest.raises(rn.InputError, match="is damaged"):
        rn.load(path)


@pytest.mark.parametrize("pattern", ["a{99999999999}", "(" * 3000 + ")" * 3000], ids=len)
def test_a_regular_expression_beyond_pythons_limits_is_refused(pattern):
    with pytest.raises(rn.InputError, match="is no regular expression"):
        rn.Solver.pattern(pattern)


def test_very_long_lines_above_a_solvers_table_are_passed_over(tmp_path):
    (tmp_path / "job.out").write_text(f"{'1' * 300_000}x\n{'a' * 300_000}\nt,F\n1,2\n")
    assert rn.Solver.table("F", file="job.out", row=0).read(tmp_path).value == 2
    with pytest.raises(UnusableResult, match="no finite number"):
        rn.Solver.pattern(r"\A(\S+)", file="job.out").read(tmp_path)


def test_a_very_long_placeholder_is_refused_in_few_words():
    templates = {"job.inp": "{{a" + " " * 300_000 + "b}}"}
    solver = rn.Solver([sys.executable], templates=templates, responses=len)
    with pytest.raises(rn.InputError, match="cannot be filled in") as caught:
        solver.trial({"a": 1})
    assert len(str(caught.value)) < 1000
