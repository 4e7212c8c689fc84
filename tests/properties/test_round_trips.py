"""What is transformed, written or saved comes back."""

import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import robustnb as rn
from robustnb.probability.serialization import distribution_from_json, distribution_to_json
from robustnb.samples.sample_set import build_sample_set, quantities, quantity_variable

pytestmark = pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")

EXAMPLES = 25 * int(os.environ.get("ROBUSTNB_FUZZ", "1"))
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=EXAMPLES)
PIECES = [*"ab1 ,;\t\n\"'`=+-@/\\[]()#%<>.é应", "sample", "run_status", "nan", "Total", "_"]
NAMES = (st.lists(st.sampled_from(PIECES), min_size=1, max_size=4).map("".join)).filter(str.strip)
NUMBERS = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-3, 2030).map(float)
FAMILIES = [rn.Normal, rn.LogNormal, rn.Weibull, rn.Gumbel, rn.GumbelMin, rn.Gamma]


@st.composite
def distributions(draw):
    mean, cv = 10 ** draw(st.floats(-9, 11)), draw(st.floats(0.01, 0.6))
    whole = draw(st.sampled_from(FAMILIES))(mean=mean, cv=cv, units=draw(NAMES))
    return draw(
        st.sampled_from(
            [
                whole,
                whole,
                whole.truncated(lower=mean * (1 - cv)),
                rn.Uniform(lower=-mean, upper=cv * mean),
                rn.Triangular(lower=0, mode=cv * mean, upper=mean),
                rn.Beta(mean=mean, std=cv * mean, lower=0, upper=4 * mean),
                rn.Exponential(mean=mean),
            ]
        )
    )


@st.composite
def studies(draw):
    names = draw(st.lists(NAMES, min_size=2, max_size=4, unique=True))
    size = draw(st.integers(1, 4))
    variables = {
        name: quantity_variable(
            name,
            draw(st.lists(NUMBERS, min_size=size, max_size=size)),
            "response" if name == names[-1] else "input",
            units=draw(st.sampled_from(["", "mm", "kg/m^3", "%", "°C"])),
        )
        for name in names
    }
    return build_sample_set(variables, status="ok")


def content(runs):
    return {name: (q.role, q.units, q.values.tolist()) for name, q in quantities(runs).items()}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("round_trips")


@SEEDED
@given(distributions(), distributions(), st.floats(-0.4, 0.4))
def test_standard_space_and_stored_distributions_come_back(first, second, correlation):
    inputs = rn.Inputs({"a": first, "b": second}, correlation={("a", "b"): correlation})
    u = np.random.default_rng(0).uniform(-3.5, 3.5, (20, 2))
    np.testing.assert_allclose(inputs.to_standard(inputs.from_standard(u)), u, atol=1e-6)
    back = distribution_from_json(distribution_to_json(first))
    assert back.units == first.units
    np.testing.assert_array_equal(back.from_standard(u), first.from_standard(u))


@SEEDED
@given(studies())
def test_any_study_is_saved_and_loaded_unchanged(folder, runs):
    assert rn.load(rn.save(runs, folder / "study.nc")).identical(runs)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
@SEEDED
@given(runs=studies())
def test_any_study_is_written_and_read_with_its_names_roles_units_and_digits(folder, suffix, runs):
    assert content(rn.read_table(rn.write_table(runs, folder / f"runs{suffix}"))) == content(runs)


@SEEDED
@given(studies())
def test_any_study_comes_back_from_its_journal(folder, runs):
    (path := folder / "study.journal").unlink(missing_ok=True)
    *_, (name, response) = quantities(runs).items()
    first = float(response.values[0])
    samples = runs.drop_vars(list(runs)[-1]).isel(sample=[0])
    made = rn.evaluate(lambda **_: {name: first}, samples, journal=path)
    assert content(rn.load(path)) == content(made)
