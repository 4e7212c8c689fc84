import numpy as np
import pytest
from hard_problems import PHI, normals

from robustnb.reliability.auto.correction import Correction
from robustnb.reliability.auto.evidence import Evidence
from robustnb.reliability.auto.population import Population
from robustnb.reliability.auto.threads import OneThread
from robustnb.reliability.limit_state import LimitState


@pytest.mark.parametrize("believed", [2.85, 3.15])
def test_true_runs_remove_the_bias_of_a_wrong_surrogate(believed):
    """The true limit is at 3, and the surrogate's probability is some 60 % off."""
    u, step = np.linspace(0, 7, 7001, retstep=True)
    margin = believed - u
    population = Population(
        u[:, None], PHI(u + step / 2) - PHI(u - step / 2), margin, margin / 0.1, True
    )
    correction = Correction(population)
    with OneThread() as threads:
        evidence = Evidence(LimitState(lambda u0: 3 - u0, normals(1)), threads.released)
        correction.run(evidence, 200, np.random.default_rng(0))
    assert population.probability != pytest.approx(PHI(-3), rel=0.3)
    assert correction.probability == pytest.approx(PHI(-3), rel=0.03)
