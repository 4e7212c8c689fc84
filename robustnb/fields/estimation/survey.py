"""Measured values and their places, checked and brought into a form free of units and order."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robustnb._text import counted, listing
from robustnb.errors import InputError
from robustnb.fields.mesh import Mesh, as_mesh
from robustnb.probability.arguments import Floats, float_array
from robustnb.samples.sample_set import SAMPLE

# A mean, a std, a length and the noise leave too little freedom in fewer values.
_FEWEST_VALUES = 10
# With two points there is one distance, at which any kernel fits.
_FEWEST_POINTS = 3
# Places are rounded to so many digits of the region's size, so that units cannot break ties.
_DIGITS = 10


@dataclass(frozen=True)
class Survey:
    """``values`` (point, part) at distinct, shuffled ``points`` in a region whose diagonal is 1.

    ``size`` is the real diagonal, ``axes`` are the coordinates that vary, and ``rows`` the places
    of the points in the ``mesh``. ``scans`` (part, point) are the values as they were given.
    """

    mesh: Mesh
    scans: Floats
    points: Floats
    values: Floats
    rows: NDArray[np.intp]
    axes: NDArray[np.intp]
    size: float
    units: str
    label: str
    warnings: tuple[str, ...]


def as_survey(points: Any, values: Any, cells: Any, on: Any) -> Survey:
    """Check what a user has measured. Gaps are left out, and repeated points are averaged."""
    mesh = as_mesh(points, cells, on, None)
    notes: list[str] = []
    scans = _without_empty_parts(_scans(values, len(mesh.points)), notes)
    rows = _complete_points(scans, notes)
    _require_enough(len(rows), len(scans))
    places = mesh.points[rows] - mesh.points[rows].min(axis=0)
    size = float(np.linalg.norm(places.max(axis=0)))
    places, first, place_of, repeats = np.unique(
        (places / (size or 1)).round(_DIGITS),
        axis=0,
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    means = np.column_stack([np.bincount(place_of.ravel(), s[rows]) / repeats for s in scans])
    if (repeated := np.sort(rows[first[repeats > 1]])).size:
        notes.append(
            f"{counted(len(repeated), 'point')} (index {listing(repeated)}) came more than once, "
            "and the values at each were averaged. If they are from different parts, give the "
            "values as an array (parts, points)."
        )
    _require_enough(len(places), len(scans))
    _require_scatter(means)
    axes = np.flatnonzero(np.ptp(places, axis=0))
    # A fixed shuffle of the sorted points: the result depends on no seed and no order.
    order = np.random.default_rng(0).permutation(len(places))
    attrs = getattr(values, "attrs", {})
    naming = str(attrs.get("units", "")), str(attrs.get("long_name", ""))
    shuffled = places[order][:, axes], means[order], rows[first[order]]
    return Survey(mesh, scans, *shuffled, axes, size, *naming, tuple(notes))


def _scans(values: Any, points: int) -> Floats:
    if SAMPLE in getattr(values, "dims", ()) and hasattr(values, "name"):
        values = values.transpose(SAMPLE, ...)
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(float), np.nan)
    scans = np.array(float_array("The values", values), ndmin=2)
    scans = scans.T if scans.shape == (points, 1) else scans
    if scans.ndim != 2 or scans.shape[1] != points:
        remedy = " Transpose them." if scans.ndim == 2 and len(scans) == points else ""
        raise InputError(
            f"There are {counted(points, 'point')}, so the values need the shape ({points},) for "
            f"one part or (parts, {points}) for several, not {np.shape(values)}.{remedy}"
        )
    if (wrong := np.flatnonzero(np.isinf(scans).any(axis=0))).size:
        raise InputError(
            f"The values at index {listing(wrong)} are infinite. Write NaN for a missing value."
        )
    return scans


def _without_empty_parts(scans: Floats, notes: list[str]) -> Floats:
    if (empty := np.flatnonzero(np.isnan(scans).all(axis=1))).size:
        notes.append(f"The parts at index {listing(empty)} have no values and were left out.")
    return np.delete(scans, empty, axis=0)


def _complete_points(scans: Floats, notes: list[str]) -> NDArray[np.intp]:
    gaps = np.isnan(scans).any(axis=0)
    if len(scans) > 1 and gaps.any() and np.count_nonzero(~gaps) < _FEWEST_POINTS:
        raise InputError(
            f"Only {np.count_nonzero(~gaps)} of the points have a value in every part. Leave out "
            "the parts with many gaps, or interpolate all parts to the same points."
        )
    if gaps.any():
        where = " in at least one part" if len(scans) > 1 else ""
        notes.append(
            f"Left out {gaps.sum():,} of the {gaps.size:,} points, for a missing value{where}."
        )
    return np.flatnonzero(~gaps)


def _require_enough(points: int, parts: int) -> None:
    if points < _FEWEST_POINTS or points * parts < _FEWEST_VALUES:
        raise InputError(
            f"Too few measurements: there are {counted(points * parts, 'value')} at "
            f"{counted(points if parts else 0, 'different point')}. A correlation length takes at "
            f"least {_FEWEST_VALUES} values at {_FEWEST_POINTS} points, and a good one a hundred. "
            "Measure more, or assume a length and use RandomField(...).conditioned(points, values)."
        )


def _require_scatter(values: Floats) -> None:
    if np.ptp(values, axis=0).max() <= 1e-13 * np.abs(values).max():
        raise InputError(
            "The values are the same at all points of a part, so there is no field to estimate. "
            "Use a plain number, or fit_distribution for the scatter between parts."
        )
