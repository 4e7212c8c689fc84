"""Scrambled Sobol and Halton sequences, mapped to the inputs."""

import numpy as np
from scipy import special

from robustnb.errors import InputError
from robustnb.probability.arguments import Floats
from robustnb.probability.inputs import Inputs

SEQUENCES = ("sobol", "halton")
_BITS = 52


def sequence_points(inputs: Inputs, method: str, scrambling: int, count: int) -> Floats:
    """The first ``count`` points, with a row for each random input.

    ``scrambling`` seeds the sequence; with the same seed, more points begin with the same ones.
    """
    from scipy.stats import qmc

    dimension = len(inputs.random_names)
    if method == "halton":
        p = qmc.Halton(dimension, rng=scrambling).random(count)
    elif dimension > qmc.Sobol.MAXDIM:
        raise InputError(
            f"A Sobol sequence has at most {qmc.Sobol.MAXDIM:,} inputs. Use method='monte_carlo'."
        )
    else:
        engine = qmc.Sobol(dimension, bits=_BITS, rng=scrambling)
        # SciPy warns of a first draw that is no power of two; we say that in our own words.
        p = np.vstack([engine.random(1), engine.random(count - 1)])
    # Exactly 0 or 1 would be an infinite value.
    return inputs.from_standard(special.ndtri(np.clip(p, 2.0**-_BITS, 1 - 2.0**-_BITS))).T
