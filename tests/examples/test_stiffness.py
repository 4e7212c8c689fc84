import numpy as np
import pytest

from robustnb.examples.stiffness import Beam, solve_frame


@pytest.mark.parametrize("angle", [0, 0.7, np.pi / 2, 3])
def test_a_cantilever_in_any_direction_matches_beam_theory(angle):
    length, ea, ei, load, pull = 2.0, 900.0, 50.0, 3.0, 4.0
    along = np.array([np.cos(angle), np.sin(angle)])
    across = np.array([-along[1], along[0]])
    displacements, forces = solve_frame(
        [0 * along, length * along],
        [Beam(0, 1, ea, ei, load)],
        [[True] * 3, [False] * 3],
        [[0, 0, 0], [*(pull * along), 0]],
    )
    tip = pull * length / ea * along + load * length**4 / (8 * ei) * across
    assert displacements[1] == pytest.approx([*tip, load * length**3 / (6 * ei)])
    assert forces[0] == pytest.approx([-pull, -load * length, -load * length**2 / 2, pull, 0, 0])
