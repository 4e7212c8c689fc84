"""How much of the variance of many outputs each input explains, from one regression."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robustnb._text import counted
from robustnb.probability.arguments import Floats
from robustnb.samples.run_table import RunTable

# With fewer runs to spare, the residual says too little about the fit.
_SPARE_RUNS = 8
# Combinations of terms that vary less than this are copies of others, as a square of ±1 is of 1.
_DEPENDENT = 1e-10


@dataclass(frozen=True)
class Effects:
    """``shares`` over (``names``, outputs). They add up to ``explained``, the adjusted R².

    ``is_linear`` tells that the runs were too few for the squares of the inputs.
    """

    names: list[str]
    shares: Floats
    explained: Floats
    is_linear: bool


def varying_inputs(table: RunTable) -> NDArray[np.intp]:
    """The columns of the inputs that vary and have a value in every run."""
    complete = np.isfinite(table.values).all(axis=0)
    return np.flatnonzero(table.is_input & ~table.is_constant & complete)


def lack_of_runs(table: RunTable) -> str:
    """Why the effects cannot be had from this table, or nothing."""
    runs, inputs = len(table.values), len(varying_inputs(table))
    if not inputs:
        return "No input varies in these runs. Make them with rn.sample."
    if runs > inputs + _SPARE_RUNS:
        return ""
    return (
        f"{counted(runs, 'run')} cannot tell the effects of {counted(inputs, 'input')} apart. "
        f"Make {2 * inputs + _SPARE_RUNS + 1:,} or more, with rn.extend."
    )


def effects(table: RunTable, y: Floats) -> Effects:
    """Fit each column of ``y`` with a parabola in each input, and share its variance out.

    An input's share is the variance of its own terms, less what the residual scatter adds to
    that by chance. The squares find modes that act alike in both directions, as on a symmetric
    part.
    """
    columns = varying_inputs(table)
    terms, runs = _standardised(table.values[:, columns]), len(y)
    is_linear = runs <= 2 * len(columns) + _SPARE_RUNS
    if not is_linear:
        # Squares, less the part that goes with the input itself.
        squares = terms**2 - 1 - terms * (terms**3).mean(axis=0)
        terms = np.hstack([terms, _standardised(squares * (squares.std(axis=0) > _DEPENDENT))])
    variances, vectors = np.linalg.eigh(terms.T @ terms)
    kept = variances > _DEPENDENT * runs
    inverse = (vectors[:, kept] / variances[kept]) @ vectors[:, kept].T
    y = _standardised(y)
    slopes = inverse @ (terms.T @ y)
    noise = ((y - terms @ slopes) ** 2).sum(axis=0) / (runs - 1 - kept.sum())
    own = slopes**2 - np.diag(inverse)[:, None] * noise
    own = np.maximum(own.reshape(-1, len(columns), y.shape[1]).sum(axis=0), 0)
    explained = np.where(y.any(axis=0), np.maximum(1 - noise * (runs - 1) / runs, 0), np.nan)
    shares = own * explained / np.maximum(own.sum(axis=0), np.finfo(float).tiny)
    return Effects([table.names[column] for column in columns], shares, explained, is_linear)


def _standardised(values: Floats) -> Floats:
    """Columns with mean 0 and variance 1, or all 0 where they differ by rounding at most."""
    centred = values - values.mean(axis=0)
    reach = np.abs(centred).max(axis=0)
    varies = reach > 16 * np.finfo(float).eps * np.abs(values).max(axis=0)
    centred = np.divide(centred, reach, out=np.zeros_like(centred), where=varies)
    return centred / np.where(varies, centred.std(axis=0), 1)
