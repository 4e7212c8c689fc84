"""Counting and keeping runs, the final check, and searches that cannot finish."""

import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from design_problems import PROBLEMS
from scipy import special

import robustnb as rn

STANDARD = PROBLEMS["two variables"]
OPTIMUM = {"X1": 3.439, "X2": 3.287}
BOTH_SIDES = {"design": {"d": (0, 6)}, "objective": "d", "limits": "y > d", "pf": 1e-3, "rng": 1}


class Counted:
    """The standard model, which may be interrupted at a run."""

    def __init__(self, stop_at=None):
        self.points, self.stop_at = [], stop_at

    def __call__(self, X1, X2):
        if len(self.points) == self.stop_at:
            raise KeyboardInterrupt
        self.points.append((X1, X2))
        return STANDARD.model(X1, X2)


def chance(*x):
    return np.random.default_rng(zlib.crc32(np.array(x).tobytes()))


@pytest.mark.parametrize("method", ["form", "moments", "metamodel"])
def test_every_run_is_counted_kept_and_made_once(method):
    model, reports = Counted(), []
    best = STANDARD.solve(
        model, method=method, check=True, progress=lambda done, _: reports.append(done)
    )
    assert best.calls == len(model.points) == len(set(model.points)) == reports[-1]
    assert best.calls == best.search_calls + best.check_calls > best.search_calls
    assert list(zip(best.samples["X1"], best.samples["X2"], strict=True)) == model.points
    assert best.history["calls"][-1] == best.search_calls


def test_the_history_leads_through_the_nominal_optimum():
    best = STANDARD.solve()
    path = best.history
    assert list(dict.fromkeys(path["stage"].values)) == ["nominal", "reliable"]
    nominal = path["design"][path["stage"] == "nominal"][-1]
    assert list(best.nominal.design.values()) == nominal.values.tolist()
    assert list(best.design.values()) == path["design"][-1].values.tolist()
    margins = STANDARD.model(**best.nominal.design)
    assert [margins["g1"], margins["g2"]] == pytest.approx([0, 0], abs=1e-3)
    assert best.inputs_at(nominal) == best.nominal.inputs
    assert "beta ≥ 3" in repr(best)


def test_the_check_of_a_nominal_optimum_shows_that_half_fail():
    options = {"design": {"d": (0, 6)}, "objective": "d", "limits": "y > d", "rng": 1}
    best = rn.optimize(lambda a: a, {"a": rn.Normal(2, 1)}, **options)
    assert best.pf == best.check.pf == pytest.approx(0.5, abs=0.03)


def test_the_check_finds_the_second_design_point_that_form_misses():
    with pytest.warns(rn.RobustnbWarning, match="disagrees.*less safe.*method='metamodel'"):
        best = rn.optimize(lambda a: abs(a), {"a": rn.Normal(0, 1)}, **BOTH_SIDES)
    assert best.check.agrees is False
    assert best.check.pf == pytest.approx(2 * special.ndtr(-best.value), rel=0.1)


def test_the_metamodel_sees_both_design_points():
    best = rn.optimize(lambda a: abs(a), {"a": rn.Normal(0, 1)}, **BOTH_SIDES, method="metamodel")
    assert best.value == pytest.approx(-special.ndtri(5e-4), abs=0.02)
    assert best.check.agrees


def test_the_check_finds_scatter_that_a_quadratic_misses():
    options = {"design": {"d": (0, 6)}, "objective": "y", "sigmas": 3, "method": "moments"}
    # The sine is zero at all three points of the moment method.
    model = rn.Formula("(d - 1)**2 + 0.1 * a + sin(pi * a / sqrt(3))")
    with pytest.warns(rn.RobustnbWarning, match="the std of y is"):
        best = rn.optimize(model, {"a": rn.Normal(0, 1)}, **options, rng=1)
    assert best.check.agrees is False


@pytest.fixture(scope="module")
def runs():
    box = {"X1": rn.Uniform(1.5, 6), "X2": rn.Uniform(1, 6)}
    return rn.evaluate(STANDARD.model, rn.sample(box, 40, rng=1))


def test_optimising_on_a_mop_ends_with_true_runs(runs):
    model = Counted()
    mop = rn.mop(runs, kinds=["kriging"], rng=1, progress=False)
    best = STANDARD.solve(mop, check=model, optimizer="gradient")
    assert best.value == pytest.approx(6.73, abs=0.02)
    assert model.points[0] == tuple(best.design.values())
    assert best.check.responses == STANDARD.model(**best.design)
    assert best.calls == best.check_calls == len(model.points)


def test_a_poor_metamodel_is_exposed_by_the_true_run(runs):
    plane = rn.metamodel(runs, "polynomial", degree=1)
    with pytest.warns(rn.RobustnbWarning) as caught:
        best = STANDARD.solve(plane, check=STANDARD.model, beta=None, optimizer="gradient")
    assert best.check.agrees is False
    assert "even without scatter" in str(caught[0].message)


def test_a_metamodel_alone_confirms_nothing(runs):
    with pytest.warns(rn.RobustnbWarning, match="no true run confirms"):
        STANDARD.solve(rn.metamodel(runs, "polynomial"), method="form")


def test_a_noisy_model_is_optimised_on_a_metamodel():
    def noisy(X1, X2):
        noise = chance(X1, X2)
        return {name: g + noise.normal(0, 0.01) for name, g in STANDARD.model(X1, X2).items()}

    best = STANDARD.solve(noisy)
    assert best.design == pytest.approx(OPTIMUM, abs=0.06)
    assert best.method == "metamodel"


@pytest.mark.parametrize("method", ["form", "moments", "metamodel"])
def test_runs_that_fail_by_chance_are_gone_round(method):
    def flaky(X1, X2):
        if chance(X1, X2).random() < 0.1:
            raise RuntimeError("No licence")
        return STANDARD.model(X1, X2)

    with pytest.warns(rn.RobustnbWarning, match="gave no answer.*No licence"):
        best = STANDARD.solve(flaky, method=method)
    assert best.design == pytest.approx(OPTIMUM, abs=0.03)
    assert (best.samples["run_status"] == "failed").any()


def test_a_model_that_crashes_at_the_optimum_gives_no_optimum():
    def crashing(X1, X2):
        return STANDARD.model(X1, X2) if X2 > 3.5 else 1 / 0

    with pytest.raises(rn.ConvergenceError, match="runs fail at the better designs") as caught:
        STANDARD.solve(crashing)
    assert not caught.value.result.converged


def test_a_model_that_always_fails_is_reported():
    with pytest.raises(rn.InputError, match="None of .* gave an answer.*ZeroDivisionError"):
        STANDARD.solve(lambda X1, X2: 1 / 0)


@pytest.mark.parametrize("method", ["form", "moments", "metamodel"])
def test_without_a_feasible_design_the_nearest_is_kept(method):
    with pytest.raises(rn.ConvergenceError, match="No feasible.*'g1 < 0' has beta 2.") as caught:
        STANDARD.solve(design={"X1": (0, 3.3), "X2": (0, 3.3)}, method=method)
    nearest = caught.value.result
    assert nearest.design == pytest.approx({"X1": 3.3, "X2": 3.3})
    assert not nearest.feasible
    assert nearest.history.sizes["step"] > 1
    assert "not feasible" in repr(nearest)


@pytest.mark.parametrize("method", ["form", "moments", "metamodel"])
@pytest.mark.parametrize("budget", [1, 9, 24])
def test_a_spent_budget_keeps_the_best_design_so_far(method, budget):
    model = Counted()
    with pytest.raises(rn.ConvergenceError, match=f"budget of {budget} run") as caught:
        STANDARD.solve(model, method=method, max_calls=budget)
    result = caught.value.result
    assert result.calls == result.samples.sizes["sample"] == len(model.points) <= budget
    assert "best so far" in repr(result)


def test_a_budget_that_ends_in_the_check_leaves_the_optimum():
    needed = STANDARD.solve().calls
    with pytest.warns(rn.RobustnbWarning, match="Raise max_calls"):
        best = STANDARD.solve(check=True, max_calls=needed + 3)
    assert best.design == pytest.approx(OPTIMUM, abs=1e-3)
    assert best.check.agrees is None
    assert best.calls <= needed + 3


@pytest.mark.parametrize("method", ["form", "metamodel"])
def test_an_interrupted_search_resumes_from_its_journal(method, tmp_path):
    options = {"method": method, "rng": None, "check": True}
    journal = rn.Journal(tmp_path / "design.journal", same_model=True)
    first, second = Counted(stop_at=20), Counted()
    with pytest.raises(rn.ConvergenceError, match="Interrupted") as caught:
        STANDARD.solve(first, journal=journal, **options)
    assert caught.value.result.calls == 20
    best = STANDARD.solve(second, journal=journal, **options)
    assert best.calls == 20 + len(second.points) == rn.load(journal.path).sizes["sample"]


def test_an_executor_changes_nothing():
    with ThreadPoolExecutor(2) as pool:
        assert STANDARD.solve(executor=pool).design == STANDARD.solve().design


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"design": {"X1": (10, 0)}}, r"wrong order.*\(0, 10\)"),
        ({"design": {"X1": (3, 3)}}, "nothing to choose"),
        ({"design": {"X1": (0, np.inf)}}, "X1"),
        ({"design": {"X1": 3}}, "Give its bounds"),
        ({"design": ["X1"]}, "must be a dict"),
        ({"design": {"x_1": (0, 1)}}, "uses 'x_1'"),
        ({"relative": True}, "one side of zero"),
        ({"relative": ["X3"]}, "no design variable 'X3'"),
        ({"start": {"X1": 11}}, "nearest allowed value is 10"),
        ({"start": [1, 2]}, "A design is a dict"),
        ({"objective": "masss"}, "no variable 'masss'"),
        ({"objective": 3}, "must be a formula"),
        ({"objective": lambda g1: g1}, "write a formula"),
        ({"objective": lambda X1: "cheap"}, "must return a number"),
        ({"objective": "X1 > 3"}, "is a condition"),
        ({"objective": None}, "what is to be made least"),
        ({"limits": ["g4 < 0"]}, "no variable 'g4'"),
        ({"limits": ["g1"]}, "must compare"),
        ({"limits": ["g1 != 0"]}, "holds almost always"),
        ({"limits": None}, "what goes wrong"),
        ({"beta": 9}, "between 0 and 7"),
        ({"pf": 0.999}, "between 1e-12 and 0.5"),
        ({"failure_cost": -1}, "failure_cost"),
        ({"goal": "nominal"}, "no use for beta="),
        ({"goal": "reliable", "beta": None}, "needs a target"),
        ({"goal": "total_cost"}, "needs failure_cost="),
        ({"goal": "robst"}, "Did you mean 'robust'"),
        ({"sigmas": 3, "method": "form"}, "no mean or std"),
        ({"method": "sampling"}, "vectorized=True"),
        ({"optimizer": "hooke-jeeves"}, "Did you mean 'hooke_jeeves'"),
        ({"check": "form"}, "check= must be"),
    ],
)
def test_bad_input_names_its_remedy(options, message):
    with pytest.raises(rn.InputError, match=message):
        STANDARD.solve(**options)


def test_bounds_that_a_distribution_cannot_have_are_refused_before_any_run():
    model = Counted()
    with pytest.raises(rn.InputError, match="'X1' cannot have the mean 0"):
        PROBLEMS["correlated lognormal"].solve(model, design={"X1": (0, 10)})
    assert not model.points
