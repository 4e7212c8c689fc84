import json

import numpy as np
import pytest
from scipy import stats

import robustnb as rn
from robustnb.probability.serialization import distribution_from_json, distribution_to_json
from robustnb.samples.targets import inputs_of, target_distributions

# Files hold these records. Add to the list; never change an entry.
VERSION_1 = [
    ('"Normal", "arguments": {"mean": 1, "std": 2}, "units": "m"', rn.Normal(1, 2, units="m")),
    ('"LogNormal", "arguments": {"mean": 3, "std": 2, "lower": 1}', rn.LogNormal(3, 2, lower=1)),
    ('"Weibull", "arguments": {"mean": 3, "std": 2}, "label": "f"', rn.Weibull(3, 2, label="f")),
    ('"Gumbel", "arguments": {"mean": 3, "std": 2}', rn.Gumbel(3, 2)),
    ('"GumbelMin", "arguments": {"mean": 3, "std": 2}', rn.GumbelMin(3, 2)),
    ('"Gamma", "parameters": {"shape": 4, "scale": 1.5}', rn.Gamma(6, 3)),
    ('"Exponential", "parameters": {"rate": 2, "location": 0}', rn.Exponential(0.5)),
    ('"Uniform", "arguments": {"lower": 1, "upper": 2}', rn.Uniform(1, 2)),
    ('"Triangular", "arguments": {"lower": 1, "mode": 2, "upper": 4}', rn.Triangular(1, 2, 4)),
    (
        '"Beta", "parameters": {"alpha": 4, "beta": 4, "lower": 0, "upper": 6}',
        rn.Beta(3, 1, upper=6),
    ),
    (
        '"GEV", "arguments": {"location": 1, "scale": 2, "shape": 0}',
        rn.GEV(location=1, scale=2, shape=0),
    ),
    (
        '"Discrete", "arguments": {"values": [1, 2], "probabilities": [0.5, 0.5]}',
        rn.Discrete([1, 2]),
    ),
    ('"Constant", "arguments": {"value": 7}', rn.Constant(7)),
    (
        '"Tolerance", "arguments": {"nominal": 5, "relative": 0.2, "sigmas": 2}',
        rn.tolerance(5, absolute=1),
    ),
    (
        '"Truncated", "arguments": {"upper": 3}, "parent": {"family": "SciPy", "name": "truncnorm",'
        ' "parameters": {"a": "-inf", "b": 9, "loc": 0, "scale": 1}}',
        rn.Distribution.from_scipy(stats.truncnorm(-np.inf, 9)).truncated(upper=3),
    ),
]


@pytest.mark.parametrize(("record", "expected"), VERSION_1)
def test_version_1_stays_readable(record, expected):
    assert distribution_from_json('{"version": 1, "family": ' + record + "}") == expected
    json.loads(distribution_to_json(expected), parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a stored distribution"),
        ("[1]", "not a stored distribution"),
        ('{"version": 1, "family": "Normal", "arguments": {"x": 1}}', "not a stored distribution"),
        ('{"version": 1, "family": "Norml"}', "Did you mean 'Normal'"),
        ('{"version": 2, "family": "Normal"}', "newer robustnb"),
        ('{"version": 1, "family": "SciPy", "name": "describe", "parameters": {}}', "no SciPy"),
    ],
)
def test_other_text_is_refused(text, message):
    with pytest.raises(rn.InputError, match=message):
        distribution_from_json(text)


def test_a_scipy_distribution_without_a_name_samples_but_is_not_read_back():
    measured = stats.rv_histogram(([1, 3], [0, 1, 2]), density=False)
    runs = rn.sample({"x": measured, "y": stats.poisson(2)}, 40, rng=1)
    assert int((runs["x"] < 1).sum()) == 10
    assert list(target_distributions(runs)) == ["y"]
    assert inputs_of(runs) is None


def test_a_scipy_table_of_values_becomes_a_discrete():
    table = stats.rv_discrete(values=([1, 4], [0.25, 0.75]))
    assert rn.Inputs({"x": table(loc=1)})["x"] == rn.Discrete([2, 5], [0.25, 0.75])
