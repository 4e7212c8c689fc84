"""A field as an input of each kind of analysis."""

import numpy as np
import pytest
from scipy import special

import robustnb as rn
from robustnb.reliability.what_if import WhatIf

X = np.linspace(0, 1, 31)
FIELD = rn.RandomField(X, marginal=rn.Normal(mean=5, std=1, units="mm"), length=0.5, modes=5)
INPUTS = rn.Inputs({"t": FIELD, "F": rn.Normal(mean=2, std=0.5)})
MODES = [f"t_mode{k}" for k in range(1, 6)]
# The margin is linear, with these slopes in standard normal space.
SLOPES = np.append(np.sqrt(FIELD.eigenvalue.values) * FIELD.shapes.values[:, 9], -0.5)
BETA = 3 / np.linalg.norm(SLOPES)


def margin(t, F):
    return {"g": t[..., 9] - F}


def expected(runs):
    u = np.column_stack([runs[name] for name in MODES])
    return 5 + u @ SLOPES[:5] - runs["F"].values


@pytest.fixture(scope="module")
def runs():
    return rn.evaluate(margin, rn.sample(INPUTS, 40, rng=1))


@pytest.mark.parametrize(
    "model",
    [margin, rn.Model(margin, vectorized=True), lambda **given: margin(**given)],
    ids=["plain", "vectorized", "keywords"],
)
def test_the_model_gets_the_values_of_the_field(model):
    runs = rn.evaluate(model, rn.sample(INPUTS, 20, rng=1))
    assert runs["g"].values == pytest.approx(expected(runs))
    assert (rn.field_values(runs, "t")[:, 9] - runs["F"]).values == pytest.approx(expected(runs))


def test_a_model_may_name_a_coefficient_too():
    runs = rn.evaluate(lambda t, t_mode2: t_mode2 + len(t), rn.sample(INPUTS, 20, rng=1))
    assert runs["y"].values == pytest.approx(runs["t_mode2"].values + 31)


@pytest.mark.parametrize("name", ["sample", "wall <b>t</b> / mm", "x"])
def test_a_saved_filtered_and_extended_study_keeps_its_fields(tmp_path, name):
    other = rn.RandomField(X[:7], marginal=rn.Gumbel(mean=9, std=1), length=1, modes=2)
    samples = rn.sample({name: FIELD, "s": other, "F": INPUTS["F"]}, 20, rng=1)
    loaded = rn.load(rn.save(samples, tmp_path / "study.nc"))
    assert loaded.identical(samples)
    longer = rn.extend(loaded.isel(sample=slice(1, None)), 10, rng=1)
    runs = rn.evaluate(lambda **x: {"g": x[name][9] - x["F"], "top": x["s"].max()}, longer)
    renamed = runs.rename({f"{name}_mode{k}": f"t_mode{k}" for k in range(1, 6)})
    assert runs["g"].values == pytest.approx(expected(renamed))
    top = other.values(np.column_stack([runs["s_mode1"], runs["s_mode2"]])).max(axis=1)
    assert runs["top"].values == pytest.approx(top)
    assert rn.field_maps(runs, name)["mean"].shape == (31,)


def test_the_notebook_view_of_a_study_does_not_spell_out_the_field():
    large = rn.RandomField(np.linspace(0, 1, 9000), kernel="matern", length=1, modes=5)
    views = [rn.sample({"t": each}, 9, rng=1)._repr_html_() for each in (FIELD, large)]
    assert len(views[1]) < len(views[0]) + 20_000


def test_the_noise_test_and_the_nominal_run_get_the_field(runs):
    assert not rn.assess(runs, nominal=margin).warnings
    assert rn.noise_test(margin, INPUTS, rng=1).warnings == ()


def test_workers_get_the_field():
    runs = rn.evaluate(lambda t, F: {"g": t[9] - F}, rn.sample(INPUTS, 12, rng=1), workers=1)
    assert runs["g"].values == pytest.approx(expected(runs))


def test_a_journal_keeps_the_field_and_refuses_another(tmp_path):
    path, calls = tmp_path / "study.journal", []

    def model(t, F):
        calls.append(F)
        return margin(t, F)

    rn.evaluate(model, rn.sample(INPUTS, 12, rng=1), journal=path)
    again = {"t": FIELD.replace(length=0.5), "F": INPUTS["F"]}
    rn.evaluate(model, rn.sample(again, 12, rng=1), journal=path)
    assert len(calls) == 12
    reread = rn.evaluate(margin, rn.load(path))
    assert reread["g"].values == pytest.approx(expected(reread))
    other = {"t": FIELD.replace(length=0.6), "F": INPUTS["F"]}
    with pytest.raises(rn.InputError, match="another random field"):
        rn.evaluate(model, rn.sample(other, 12, rng=1), journal=path)


def test_form_is_exact_and_shows_the_design_point_as_a_field():
    result = rn.form(margin, INPUTS)
    assert result.beta == pytest.approx(BETA, rel=1e-5)
    shape = result.design_fields["t"]
    u = -BETA * SLOPES / np.linalg.norm(SLOPES)
    assert shape.values == pytest.approx(FIELD.values(u[:5]), abs=1e-3)
    assert (shape.attrs["units"], shape["x"].values.tolist()) == ("mm", X.tolist())
    assert rn.field_values(result.samples, "t").shape == (result.calls, 31)


def test_a_gradient_function_gets_the_field_too():
    result = rn.form(margin, INPUTS, gradient=lambda t: [*SLOPES[:5], -len(t) / 31])
    assert result.beta == pytest.approx(BETA, rel=1e-5)


def test_sampling_finds_the_failure_probability():
    result = rn.failure_probability(rn.Model(margin, vectorized=True), INPUTS, rng=1)
    assert result.pf == pytest.approx(special.ndtr(-BETA), rel=0.15)


def test_what_if_cases_keep_the_field():
    inputs = INPUTS.subset(["t_mode1", "F"])
    what_if = WhatIf([rn.form(margin, inputs)])
    case = what_if.case(None, {"t_mode1": (1.0, 1.0)})
    assert case.inputs.fields == {"t": FIELD}
    assert case.best.beta == pytest.approx((3 + SLOPES[0]) / np.hypot(SLOPES[0], 0.5), rel=0.02)


def test_sobol_takes_a_field_as_a_group():
    result = rn.sobol(rn.Model(margin, vectorized=True), INPUTS, groups={"t": "t"}, rng=1)
    share = 0.25 / (SLOPES @ SLOPES)
    assert result["total"].values[0] == pytest.approx([1 - share, share], abs=0.02)


def test_the_moment_method_is_exact():
    result = rn.moment_method(margin, INPUTS, order=1)
    assert (result.mean.item(), result.std.item()) == pytest.approx((3, 3 / BETA))
    assert rn.field_values(result.samples, "t").shape == (result.calls, 31)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_design_is_optimised_under_a_field(vectorized):
    model, options = rn.Model(margin, vectorized=vectorized), {"limits": "g < 0", "beta": 2}
    best = rn.optimize(model, INPUTS, design={"F": (0, 5)}, objective="-F", rng=1, **options)
    assert best.design["F"] == pytest.approx(5 - 2 * 3 / BETA, rel=1e-3)
    assert best.check.agrees
    with pytest.raises(rn.InputError, match="cannot be a design variable"):
        rn.optimize(model, INPUTS, design={"t": (0, 5)}, objective="-F", **options)


def test_correlation_and_mop_work_on_the_coefficients(runs):
    r = rn.correlation(runs)["r"].sel(row="g", column=[*MODES, "F"])
    assert r.values == pytest.approx(SLOPES / np.linalg.norm(SLOPES), abs=0.02)
    metamodel = rn.mop(runs, rng=1)
    with pytest.warns(rn.RobustnbWarning, match="extrapolates"):
        assert rn.form(metamodel, INPUTS).beta == pytest.approx(BETA, rel=0.02)


def test_modes_are_ranked_by_their_share_and_the_weak_ones_fixed(runs):
    shares = SLOPES[:5] ** 2 / (SLOPES @ SLOPES)
    ranking = rn.rank_modes(runs)
    assert ranking["mode"].values.tolist() == (np.argsort(-shares) + 1).tolist()
    assert ranking["share"].values == pytest.approx(np.sort(shares)[::-1], abs=0.005)
    reduced = rn.reduce_modes(INPUTS, runs, lost=0.05)
    kept = [name in reduced.random_names for name in INPUTS]
    assert 0 < shares[np.logical_not(kept[:5])].sum() <= 0.05
    result = rn.form(margin, reduced)
    assert result.beta == pytest.approx(3 / np.linalg.norm(SLOPES[kept]), rel=1e-5)
    load = float(result.design_point.sel(input="F"))
    assert result.design_fields["t"].values[9] == pytest.approx(load, rel=1e-3)
    again = rn.evaluate(margin, rn.extend(rn.sample(reduced, 10, rng=1), 10, rng=1))
    assert again["g"].values == pytest.approx(expected(again))


def test_a_mode_that_acts_alike_in_both_directions_is_found():
    weights = FIELD.shapes.values[3] * FIELD.weights
    runs = rn.evaluate(lambda t: ((t - 5) @ weights) ** 2, rn.sample(INPUTS, 40, rng=1))
    assert rn.reduce_modes(INPUTS, runs).random_names == ("t_mode4", "F")


def test_a_ranking_that_explains_little_is_doubted():
    runs = rn.evaluate(lambda t_mode1, t_mode2: t_mode1 * t_mode2, rn.sample(INPUTS, 80, rng=1))
    with pytest.warns(rn.RobustnbWarning, match="explain only"):
        rn.rank_modes(runs)


def test_misuse_is_refused(runs):
    other = {"t": FIELD.replace(length=2), "F": INPUTS["F"]}
    for call, message in [
        (lambda: rn.Inputs({"t": FIELD, "t_mode2": 1}), "needs the names 't_mode2'"),
        (lambda: rn.evaluate(rn.Formula("t - F"), runs), "is a curve or a field"),
        (lambda: rn.evaluate(margin, runs.drop_vars("t_mode3")), "lacks 't_mode3'"),
        (lambda: rn.evaluate(margin, runs.drop_vars("t_mode1")), "needs 't'"),
        (lambda: rn.evaluate(lambda t: {"t": 1}, runs), "'t'"),
        (lambda: rn.rank_modes(runs.isel(sample=slice(9))), "cannot tell the effects"),
        (lambda: rn.rank_modes(runs[["F", "g"]]), "no random field"),
        (lambda: rn.reduce_modes(other, runs), "another field 't'"),
        (lambda: rn.form(margin, INPUTS, failure="t < 1"), "names the random field"),
        (lambda: FIELD.values([1, 2]), "has 5 modes"),
    ]:
        with pytest.raises(rn.InputError, match=message):
            call()
