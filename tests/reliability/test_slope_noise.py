"""The thin plate with the round-off noise of a shell model, which grows as the plate gets thin."""

import zlib

import numpy as np
import pytest

import robustnb as rn

PLATE = rn.examples.plate()
OPTIONS = {"inputs": PLATE.inputs, "progress": False}
BETA, PF = 4.420132, 5.64651e-6


def noisy_plate(seed):
    def model(t, E):
        noise = np.random.default_rng([seed, zlib.crc32(np.array([t, E]).tobytes())]).normal()
        return PLATE.model(t=t, E=E)["frequency"] * (1 + 1.6e-4 * (5.8e-4 / t) ** 5 * noise)

    return model


def test_noise_near_the_design_point_costs_form_few_runs_and_sorm_little_accuracy():
    """The noise follows the inputs' last bits, so it differs between machines. It may be unkind."""
    calls, errors = [], []
    for model in map(noisy_plate, range(12)):
        first = rn.form(model, failure="y < 1.6", **OPTIONS)
        second = rn.sorm(model, failure="y < 1.6", form=first, **OPTIONS)
        assert first.beta == pytest.approx(BETA, abs=0.02)
        errors.append(abs(second.pf / PF - 1))
        calls.append(first.calls)
    assert np.median(calls) <= 16
    assert sorted(errors)[-3] < 0.1 and max(errors) < 0.25


@pytest.mark.parametrize(("method", "probability"), [("form", 4.932e-6), ("sorm", PF)])
@pytest.mark.parametrize("seed", range(3))
def test_a_tail_converges_through_noise(method, probability, seed):
    tail = rn.tail(
        noisy_plate(seed), side="lower", probabilities=[1e-3, probability], method=method, **OPTIONS
    )
    assert tail["converged"].all()
    assert tail["level"].values[-1] == pytest.approx(1.6, abs=0.003)
