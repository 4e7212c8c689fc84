"""A Latin hypercube without unwanted correlation, from scratch or on top of earlier runs."""

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.probability.inputs import Inputs
from robustnb.samples.correlation_control import Design, arrange
from robustnb.samples.strata import stratified_column

# An earlier value on or beyond a bound has an infinite score; no design has one beyond this.
_LARGEST_SCORE = 8.0


def latin_hypercube(
    inputs: Inputs, count: int, generator: np.random.Generator, earlier: Floats | None = None
) -> Floats:
    """Draw ``count`` runs that complete ``earlier``. Arrays have a row for each random input."""
    marginals = list(inputs._random.values())
    earlier = np.empty((len(marginals), 0)) if earlier is None else earlier
    columns = [
        stratified_column(distribution, old, count, generator)
        for distribution, old in zip(marginals, earlier, strict=True)
    ]
    values = np.array([column.values for column in columns])
    whole = np.hstack([earlier, values])
    # A discrete input may show one value only in few runs, and then has no correlation.
    varied = np.flatnonzero((whole != whole[:, :1]).any(axis=1) & np.isfinite(whole).all(axis=1))
    if len(varied) < 2 or count < 2:
        return generator.permuted(values, axis=1)
    scores = np.array([marginals[place].to_standard(whole[place]) for place in varied])
    design = Design(
        earlier[varied],
        values[varied],
        np.array([columns[place].low for place in varied]),
        np.array([columns[place].high for place in varied]),
        np.clip(scores, -_LARGEST_SCORE, _LARGEST_SCORE),
    )
    wanted, normal_wanted = (m[np.ix_(varied, varied)] for m in inputs._correlation_matrices())
    values[varied] = arrange(design, wanted, normal_wanted, generator)
    return values
