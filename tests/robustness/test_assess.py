import numpy as np
import pytest
import xarray as xr

import robustnb as rn
from robustnb.robustness.finding import KINDS, SEVERITIES

pytestmark = pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")
HOSTILE = "<img src=x onerror=alert(1)>"


def study(inputs, responses):
    columns = {name: ("sample", x, {"role": "input"}) for name, x in inputs.items()}
    runs = xr.Dataset(columns | {name: ("sample", y) for name, y in responses.items()})
    return runs.assign_coords(sample=np.arange(1, runs.sizes["sample"] + 1))


def eventful(count=120):
    a, b, c = 10 + np.random.default_rng(3).standard_normal((3, count))
    typo = np.where(np.arange(count) == 7, 1000 * c, c)
    responses = {"jump": b + 3 * (a > 10.5), HOSTILE: a**3, "typo": typo}
    responses["a/b"] = np.where((c > 11.3) & (typo == c), np.nan, a / b)
    return study({"a": a, "b": b, "c": c, "sum": b + 2 * c}, responses)


def essence(found):
    return [(f.kind, f.severity, f.variables, f.runs, f.view) for f in found]


@pytest.mark.parametrize("count", [120, 3000])
def test_findings_do_not_depend_on_units_or_on_the_order_of_rows_and_columns(count):
    runs = eventful(count)
    expected = essence(rn.assess(runs))
    assert {"outliers", "clusters", "failed_runs", "amplification"} <= {e[0] for e in expected}
    changed = runs[list(runs)[::-1]].isel(sample=np.random.default_rng(0).permutation(count))
    for place, name in enumerate(changed):
        changed[name] = changed[name].copy(data=changed[name].values * (1e-9, 1e11)[place % 2])
    assert essence(rn.assess(changed)) == expected


def test_findings_are_ranked_and_the_study_is_left_as_it_was():
    runs = eventful()
    found = rn.assess(runs, limits="jump > 14")
    ranks = [(SEVERITIES.index(f.severity), KINDS.index(f.kind)) for f in found]
    assert ranks == sorted(ranks)
    xr.testing.assert_identical(runs, eventful())


def test_names_stay_text_in_the_notebook_view():
    found = rn.assess(eventful())
    assert HOSTILE in repr(found)
    assert "<img" not in found._repr_html_() + "".join(f._repr_html_() for f in found)


def test_failed_runs_are_warned_of_once():
    with pytest.warns(rn.RobustnbWarning) as caught:
        found = rn.assess(eventful())
    assert tuple(str(each.message) for each in caught) == found.warnings
    assert len(found.warnings) == 1


def test_a_hundred_responses_give_no_flood():
    x = 1 + 0.02 * np.random.default_rng(0).standard_normal((50, 300))
    responses = {f"y{k}": x[k % 50] ** (3 + k // 50) for k in range(100)}
    found = rn.assess(study({f"x{k}": row for k, row in enumerate(x)}, responses))
    assert len(found) <= 12
    assert set(responses) <= {name for f in found.of_kind("amplification") for name in f.variables}


X = np.random.default_rng(5).standard_normal((12, 30))
GAPPY = np.where(X[2] > 0.5, np.nan, X[1])
ODD = {
    "no responses": (study({"a": X[0], "b": X[1]}, {}), "left_out"),
    "one column": (study({}, {"y": X[0]}), "left_out"),
    "one run": (study({"a": [1.0]}, {"y": [2.0]}), "too_few_runs"),
    "two runs": (study({"a": [1.0, 2]}, {"y": [2.0, 1]}), "too_few_runs"),
    "three runs": (study({"a": X[0, :3], "b": X[1, :3]}, {"y": X[2, :3]}), "too_few_runs"),
    "constant response": (study({"a": X[0]}, {"y": np.ones(30)}), "constant"),
    "constant input": (study({"a": np.ones(30)}, {"y": X[0]}), "constant"),
    "missing inputs": (study({"a": X[0], "b": GAPPY}, {"y": X[1]}), "left_out"),
    "empty input": (study({"a": X[0], "b": X[1] * np.nan}, {"y": X[0]}), "left_out"),
    "all failed": (study({"a": X[0]}, {"y": X[0] * np.nan}), "failed_runs"),
    "wide": (study({f"x{k}": x for k, x in enumerate(X.T)}, {"y": X[:, 0]}), "too_few_runs"),
    "curve": (study({"a": X[0]}, {}).assign(y=(("t", "sample"), X)), "left_out"),
    "pending": (
        study({"a": X[0]}, {"y": GAPPY}).assign_coords(
            run_status=("sample", np.where(np.isnan(GAPPY), "pending", "ok"))
        ),
        "left_out",
    ),
}


@pytest.mark.parametrize("name", ODD)
def test_odd_studies_are_assessed_and_every_finding_has_a_picture(name):
    runs, kind = ODD[name]
    found = rn.assess(runs)
    assert found.of_kind(kind)
    assert all(1 <= len(f.view) <= 2 and set(f.view) <= set(runs) for f in found)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"limits": "jumb > 3"}, "Did you mean 'jump'"),
        ({"limits": {"jump": 3}}, "conditions in text"),
        ({"nominal": {"jumb": 3}}, "Did you mean 'jump'"),
        ({"nominal": {"jump": "three"}}, "one finite number"),
        ({"nominal": 3}, "nominal must be"),
        ({"nominal": eventful()}, "must hold one run"),
    ],
)
def test_bad_arguments_are_refused_in_plain_words(options, words):
    with pytest.raises(rn.InputError, match=words):
        rn.assess(eventful(), **options)


def test_an_unknown_kind_suggests_the_nearest():
    with pytest.raises(rn.InputError, match="Did you mean 'clusters'"):
        rn.assess(eventful()).of_kind("cluster")
