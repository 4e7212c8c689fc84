"""What lies beyond a limit is refused quickly, by a process with little memory and time."""

import json
import subprocess
import sys

import pytest

STUDY = """
import io, json, resource, sys, warnings, zipfile
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (40, 40))
warnings.simplefilter("ignore")
import numpy as np, xarray as xr, robustnb as rn

def inputs(count):
    return {f"x{i}": rn.Normal(mean=1, std=0.1) for i in range(count)}

def value(text):
    return float(rn.evaluate(rn.Formula(text), rn.sample({"x": 1.0}, 1, "monte_carlo"))["y"][0])

def table(columns):
    rows = [[f"x{i}" for i in range(columns)], range(columns), range(1, columns + 1)]
    return io.StringIO("\\n".join(",".join(map(str, row)) for row in rows))

def sparse(size):
    with open("large.csv", "wb") as file:
        file.truncate(size)
    return "large.csv"

def workbook(cell, claimed_size=None):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", f'<c r="{cell}"><v>1</v></c>')
        archive.filelist[0].file_size = claimed_size or archive.filelist[0].file_size
    return content

def wide(columns):
    values = np.random.default_rng(1).random((columns, 5))
    return xr.Dataset({f"x{i}": ("sample", row) for i, row in enumerate(values)})

few, model, widest = rn.sample(inputs(2), 4, rng=1), rn.Formula("x0 + x1"), wide(10_000)
for case in json.loads(sys.argv[1]):
    try:
        outcome = repr(eval(case))
    except Exception as error:
        outcome = f"{type(error).__name__}: {error}"
    print(json.dumps([case, outcome[:1000]]), flush=True)
"""
WITHIN = {
    "len(rn.read_table(table(10_000), responses=['x1']).variables) >= 10_000": "True",
    "value('x' + '+1' * 4999 + ' ')": "5000.0",
    "value('-' * 9999 + 'x')": "-1.0",
    "value('x' + '**9' * 2 + '**1' * 3331)": "1.0",
    "value('not ' * 2499 + 'x<1')": "1.0",
    "value('abs(1+1*-' * 100 + 'x' + ')' * 100)": "1.0",
    "rn.exceedance(few, 'x0<1' + ' or x0<1' * 1249).count": "2",
}
BEYOND = {
    "rn.read_table(sparse(2_000_000_001))": "limit for a table is 2 GB",
    "rn.read_table(workbook('A1', 2_100_000_000))": "limit for a table is 2 GB",
    "rn.read_table(table(10_001))": "limit is 10,000",
    "rn.read_table(workbook('XFD1'))": "limit is 10,000",
    "rn.read_table(workbook('ZZ1048576'))": "50,000,000 cells",
    "value('x' + '+1' * 5000)": "10,000",
    "value('(' * 101 + 'x' + ')' * 101)": "100",
    "rn.exceedance(few, '(' * 4000 + 'x0>1' + ')' * 4000)": "100",
    "value('9**9**9**9')": "infinite",
    **{
        f"rn.sample(inputs(3), 60_000_000, {method!r})": "GB of memory"
        for method in ("lhs", "monte_carlo", "sobol", "halton")
    },
    "rn.sample(inputs(3), 10**400)": "digits",
    "rn.extend(few, 10**12)": "GB of memory",
    "rn.design(inputs(60))": "1e18 runs",
    "rn.design(inputs(2), levels=10**11)": "GB of memory",
    "rn.sobol(model, inputs(2), 2**40)": "GB of memory",
    "rn.noise_test(model, inputs(2), n=10**11)": "GB of memory",
    "rn.moment_method(model, inputs(2), checks=10**11)": "too many",
    "rn.RandomField(np.arange(50.0), length=5, modes=3).realisations(10**11)": "GB of memory",
    "rn.fit_distribution(np.arange(1.0, 30), resamples=10**11)": "at most 1,000,000",
    "rn.correlation(widest)": "GB of memory",
    "rn.pca(widest)": "GB of memory",
    "rn.assess(widest)": "GB of memory",
}

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory needs Linux."),
    pytest.mark.xdist_group("limits"),
]


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    command = [sys.executable, "-c", STUDY, json.dumps([*WITHIN, *BEYOND])]
    folder = tmp_path_factory.mktemp("limits")
    child = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    (folder / "large.csv").unlink(missing_ok=True)
    found = dict(map(json.loads, child.stdout.splitlines()))
    return lambda case: found.get(case, f"The process ended with {child.returncode} {child.stderr}")


@pytest.mark.parametrize("case", WITHIN)
def test_what_is_just_within_a_limit_works(outcomes, case):
    assert outcomes(case) == WITHIN[case]


@pytest.mark.parametrize("case", BEYOND)
def test_what_is_beyond_a_limit_is_refused(outcomes, case):
    assert outcomes(case).startswith("InputError")
    assert BEYOND[case] in outcomes(case)
