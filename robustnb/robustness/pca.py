"""Principal components of the correlation matrix: the modes in which variables move together."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import special

from robustnb._text import counted, quoted
from robustnb.errors import InputError, warn
from robustnb.robustness.correlation import inputs_first
from robustnb.robustness.standardize import (
    BOUNDS,
    Floats,
    check_confidence,
    column_notes,
    names_where,
    standardize,
)
from robustnb.samples.memory import require_memory_for_pairs
from robustnb.samples.run_table import run_table
from robustnb.samples.sample_set import SAMPLE

_FEWEST_RUNS = 3
# The matrix, its eigenvectors and the room that LAPACK works in.
_BYTES_A_PAIR = 40
# Loadings this close to the largest count as tied with it, so that rounding cannot flip a sign.
_TIED_LOADING = 1e-6
# The 95 % point of the Tracy-Widom law, which the largest eigenvalue of pure noise follows.
_TRACY_WIDOM_95 = 0.9793


def pca(
    runs: xr.Dataset, *, variables: Iterable[str] | None = None, confidence: float = 0.95
) -> xr.Dataset:
    """Split the correlation matrix R of inputs and responses into modes: R v = eigenvalue v.

    Returns a Dataset over ``mode`` (from 1, largest first), ``variable`` and ``sample``:

    - ``eigenvalue`` with ``eigenvalue_interval``, and ``explained``, its share of all scatter;
    - ``loading``: the unit eigenvector v, signed so that its largest entry is positive;
    - ``score``: each run's standardized values times v. Its variance is the eigenvalue;
    - ``noise_level``: the eigenvalue that uncorrelated variables stay below in over 95 % of
      studies of this size, and ``stands_out``: this mode and all before it are above theirs;
    - ``separable``: the eigenvalue differs from its neighbours by more than its sampling error.
      If not, the loadings are an arbitrary mix of those modes (North's rule of thumb).

    Constants and runs with a missing value are left out.

    >>> import robustnb as rn, xarray as xr
    >>> runs = xr.Dataset({"a": ("sample", [1, 2, 3, 4]), "b": ("sample", [1, 3, 2, 4])})
    >>> rn.pca(runs)["eigenvalue"].values.round(6)
    array([1.8, 0.2])
    """
    check_confidence(confidence)
    purpose = "A principal component analysis"
    table = inputs_first(run_table(runs, variables=variables, fewest=_FEWEST_RUNS, purpose=purpose))
    kept = ~table.is_constant
    complete = ~np.isnan(table.values)[:, kept].any(axis=1)
    count = int(complete.sum())
    if count < _FEWEST_RUNS:
        raise InputError(
            f"{purpose} needs at least {_FEWEST_RUNS} runs without a missing value, and there "
            f"are {count}. Leave the columns with gaps out of variables=."
        )
    z, _, _, scale = standardize(table.values if complete.all() else table.values[complete])
    kept &= scale > 0
    if not kept.any():
        raise InputError(f"{purpose} needs a variable that scatters, and all are constant.")
    z = z if kept.all() else z[:, kept]

    require_memory_for_pairs(z.shape[1], _BYTES_A_PAIR)
    eigenvalues, vectors = _modes(z)
    scores = z @ vectors
    noise = _noise_levels(eigenvalues, count)
    bounds = _eigenvalue_intervals(eigenvalues, vectors, z, scores, confidence)
    scores *= np.sqrt((count - 1) / count)

    notes = column_notes(
        table,
        if_constant="and left out of the modes",
        if_missing=f"The modes use the {counted(count, 'complete run')}",
    )
    if lost := names_where(table, ~kept & ~table.is_constant):
        notes.append(f"Constant in the complete runs, and left out: {quoted(lost)}.")
    if count <= len(eigenvalues):
        notes.append(
            f"{counted(count, 'run')} can show only {count - 1} modes of "
            f"{counted(len(eigenvalues), 'variable')}; the others have eigenvalue 0."
        )
    warn(*notes)
    return xr.Dataset(
        {
            "eigenvalue": ("mode", eigenvalues),
            "eigenvalue_interval": (("mode", "bound"), bounds),
            "explained": ("mode", eigenvalues / len(eigenvalues)),
            "loading": (("mode", "variable"), vectors.T),
            "score": ((SAMPLE, "mode"), scores),
            "noise_level": ("mode", noise),
            "stands_out": ("mode", np.logical_and.accumulate(eigenvalues > noise)),
            "separable": ("mode", _separable(eigenvalues, count)),
        },
        {
            "mode": np.arange(1, len(eigenvalues) + 1),
            "variable": names_where(table, kept),
            "role": ("variable", np.where(table.is_input, "input", "response")[kept]),
            SAMPLE: table.runs[complete],
            "bound": BOUNDS,
        },
        {
            "confidence": confidence,
            "runs": count,
            "failed": table.failed,
            "constant": names_where(table, ~kept),
            "warnings": notes,
        },
    )


def _modes(z: Floats) -> tuple[Floats, Floats]:
    count, size = z.shape
    eigenvalues, vectors = np.linalg.eigh(z.T @ z / count)
    eigenvalues, vectors = eigenvalues[::-1].copy(), vectors[:, ::-1]
    eigenvalues[eigenvalues < size * np.finfo(float).eps * eigenvalues[0]] = 0
    eigenvalues[count - 1 :] = 0
    weights = np.abs(vectors)
    leading = np.argmax(weights >= weights.max(axis=0) * (1 - _TIED_LOADING), axis=0)
    return eigenvalues, vectors * np.sign(vectors[leading, np.arange(size)])


def _noise_levels(eigenvalues: Floats, count: int) -> Floats:
    """For each mode, the largest eigenvalue of noise with the scatter that is still left.

    This is Johnstone's Tracy-Widom approximation. Centring and scaling the columns each take away
    a degree of freedom, and its second-order correction half of one.
    """
    size = len(eigenvalues)
    earlier = np.arange(size)
    rows = np.sqrt(np.maximum(count - 1.5 - earlier, 0.5))
    columns = np.sqrt(np.maximum(size - earlier - 1.5, 0.25))
    edge = (rows + columns) ** 2
    edge += _TRACY_WIDOM_95 * (rows + columns) * np.cbrt(1 / rows + 1 / columns)
    left = np.cumsum(eigenvalues[::-1])[::-1] / (size - earlier)
    return np.maximum(left * edge / rows**2, 1)


def _eigenvalue_intervals(
    eigenvalues: Floats, vectors: Floats, z: Floats, scores: Floats, confidence: float
) -> Floats:
    """Delta-method intervals on a log scale, stretched over the bias of sample eigenvalues.

    One run moves an eigenvalue e by score^2 - e sum(v^2 z^2). Sample eigenvalues also repel each
    other, each by e / n * sum(other / (e - other)) (Lawley's expansion).
    """
    count = len(z)
    influence = (z * z) @ (vectors * vectors * -eigenvalues)
    influence += scores * scores
    error = np.sqrt(np.einsum("ij,ij->j", influence, influence) / count / (count - 2))
    real = eigenvalues > 0
    values = eigenvalues[real]
    reach = special.stdtrit(count - 2, 0.5 + confidence / 2) * error[real] / values

    gaps = values[:, None] - values
    # Neighbours closer than their sampling error would make the expansion blow up.
    softening = values[:, None] * values / count
    repulsion = (values * gaps / (gaps**2 + softening)).sum(axis=1) / (count - 1)
    # Amid many equal eigenvalues the bias is up to twice that of one that stands alone.
    shift = -2 * np.log(np.maximum(1 + repulsion, 1 / count))
    bounds = np.zeros((len(eigenvalues), 2))
    bounds[real, 0] = values * np.exp(np.minimum(shift, 0) - reach)
    bounds[real, 1] = values * np.exp(np.maximum(shift, 0) + reach)
    if count <= len(eigenvalues):
        bounds[count - 1 :, 1] = np.inf
    # Eigenvalue k cannot exceed a k-th of their sum.
    return np.minimum(bounds, len(eigenvalues) / np.arange(1, len(eigenvalues) + 1)[:, None])


def _separable(eigenvalues: Floats, count: int) -> NDArray[np.bool_]:
    apart = -np.diff(eigenvalues) > eigenvalues[:-1] * np.sqrt(2 / count)
    return np.append(apart, True) & np.insert(apart, 0, True)
