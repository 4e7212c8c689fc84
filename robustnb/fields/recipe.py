"""From the description of a random field to its terms, with the doubts about them."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from robustnb._text import counted, listing, number, percent
from robustnb.errors import InputError
from robustnb.fields.covariance import Covariance, normal_kernel
from robustnb.fields.expansion import MOST_MODES, Expansion, expand, expand_to
from robustnb.fields.kernels import kernel_smoothness, metric
from robustnb.fields.measurements import Measurements
from robustnb.fields.mesh import Mesh, spacing
from robustnb.probability.arguments import Floats, float_array, real
from robustnb.probability.distribution import Distribution
from robustnb.probability.field import Terms

_USUAL_SHARE = 0.95
# With less of the variance than this, a field shows far too little scatter.
_LEAST_SHARE = 0.5
# Below this smoothness a kernel has a cusp at zero.
_CUSP = 1.0
# A smaller variance, of the normal field at one point, is rounding noise.
_NO_VARIANCE = 1e-10
# A field may miss a measurement by this many standard normal units, or five times its noise.
_MISS = 0.01
# Values beyond so many standard normal units do not occur in any study.
_REACH = 8.0
# Points so many correlation lengths apart have a correlation of 2e-9, and so no modes to speak of.
_HOPELESS_GAP = 20.0
# Modes that hold this many times the variance belong to a correlation that cannot be had.
_EXCESS = 1.01


@dataclass(frozen=True)
class Recipe:
    """The arguments of ``RandomField`` that may change while its mesh stays."""

    marginal: Any
    kernel: Any
    length: Any
    modes: Any
    explained: Any
    smoothness: Any
    rotation: Any
    mean: Any
    std: Any
    restore_variance: bool
    precise: bool


@dataclass(frozen=True)
class Built:
    """``shares`` is each mode's part of the variance, and ``kept`` what they hold at each point."""

    terms: Terms
    eigenvalues: Floats
    shares: Floats
    kept: Floats
    gain: Floats
    warnings: list[str]


def build(mesh: Mesh, recipe: Recipe, measured: Measurements | None) -> Built:
    """Expand the normal field under the one that is described."""
    marginal, notes = recipe.marginal, list(mesh.warnings)
    nu = kernel_smoothness(recipe.kernel, recipe.smoothness)
    to_lengths = metric(recipe.length, recipe.rotation, mesh.points.shape[1])
    origin = mesh.points.min(axis=0)
    points = (mesh.points - origin) @ to_lengths
    shift, scale = _shift_and_scale(mesh.points, marginal, recipe, notes)
    covariance = Covariance(normal_kernel(marginal, nu), nu < _CUSP)
    if measured is not None:
        z, noise, doubts = measured.standardised(marginal, mesh.points, shift, scale)
        places = (measured.points - origin) @ to_lengths
        covariance = covariance.given(places, z, noise)
        notes += doubts + _misses(covariance, places, z, noise)
    offset, variance = covariance.moments(points)
    notes += _resolution(spacing(points))

    total = float(mesh.weights @ variance)
    found = _truncated(covariance, points, mesh.weights, total, recipe, notes)
    held = np.einsum("ij,ij->j", found.loadings, found.loadings)
    varies = (variance > _NO_VARIANCE) & (held > 0)
    kept = np.divide(held, variance, out=(variance <= _NO_VARIANCE) * 1.0, where=varies)
    # A corrected kernel may be slightly indefinite, and its modes then hold too much.
    wanted = np.ones_like(kept) if recipe.restore_variance else np.minimum(kept, 1)
    gain = np.sqrt(np.divide(wanted, kept, out=np.ones_like(kept), where=varies))
    shares = found.eigenvalues / max(total, found.eigenvalues.sum())
    if found.eigenvalues.sum() > _EXCESS * total:
        notes.append(
            f"No field with the marginal {marginal!r} has exactly this kernel, so the correlation "
            "is only near it. A rougher kernel, such as 'exponential', can be met more closely."
        )
    notes += _loss(shares, recipe.restore_variance)
    terms = Terms(mesh.points, found.loadings * gain, offset, shift, scale)
    return Built(terms, found.eigenvalues, shares, np.minimum(kept, 1), gain, notes)


def _truncated(
    covariance: Covariance,
    points: Floats,
    weights: Floats,
    total: float,
    recipe: Recipe,
    notes: list[str],
) -> Expansion:
    if recipe.modes is not None and recipe.explained is not None:
        raise InputError("Give modes= (how many) or explained= (a share of variance), not both.")
    if recipe.modes is None:
        share = _USUAL_SHARE if recipe.explained is None else _checked_share(recipe.explained)
        found = expand_to(covariance, points, weights, share * total, recipe.precise)
        if len(found.eigenvalues) == MOST_MODES and found.eigenvalues.sum() < share * total:
            notes.append(
                f"{MOST_MODES:,} modes, the most that a field can have, explain "
                f"{percent(found.eigenvalues.sum() / total)} of the variance and not "
                f"{percent(share)}. Use fewer, with restore_variance=True."
            )
    else:
        modes = _checked_modes(recipe.modes, len(points))
        found = expand(covariance, points, weights, modes, recipe.precise)
        if len(found.eigenvalues) < modes:
            notes.append(
                f"The field has {counted(len(found.eigenvalues), 'mode')} instead of {modes:,}, "
                "since the others have no variance."
            )
    if not len(found.eigenvalues):
        raise InputError(
            "The measurements settle the field at every point, so nothing is left to scatter. "
            "Use the values themselves, or give the error of the measurements with noise=."
        )
    if found.is_rough:
        notes.append(
            "The modes are rough, and their eigenvalues may be off by more than 1 %: there are "
            "very many, or the length is very short for the body."
            + ("" if recipe.precise else " precise=True improves them.")
        )
    return found


def _checked_modes(modes: Any, points: int) -> int:
    if isinstance(modes, bool) or not isinstance(modes, Integral) or modes < 1:
        raise InputError(
            f"modes must be a whole number from 1 up, not {modes!r:.60}. For a share of the "
            "variance, use explained=."
        )
    if int(modes) > min(points, MOST_MODES):
        raise InputError(
            f"A field on {counted(points, 'point')} has at most {min(points, MOST_MODES):,} "
            f"modes, not {modes:,}. Ask for fewer, or for a share of the variance with explained=."
        )
    return int(modes)


def _checked_share(explained: Any) -> float:
    share = real("explained", explained)
    if not 0 < share <= 1:
        raise InputError(f"explained must lie between 0 and 1, not {share:g}. Write 95 % as 0.95.")
    return share


def _shift_and_scale(
    points: Floats, marginal: Distribution, recipe: Recipe, notes: list[str]
) -> tuple[Floats, Floats]:
    """What gives the marginal the wanted mean and standard deviation at each point."""
    if not 0 < marginal.std < math.inf:
        raise InputError(
            f"The marginal {marginal!r} needs a standard deviation that is positive and finite. "
            "Use a distribution such as rn.Normal(mean=, std=), or truncate this one."
        )
    scale = _at_points("std", recipe.std, marginal.std, points) / marginal.std
    if (wrong := np.flatnonzero(scale <= 0)).size:
        raise InputError(f"std must be positive, and is not at the index {listing(wrong)}.")
    mean = _at_points("mean", recipe.mean, marginal.mean, points)
    shift = mean - scale * marginal.mean
    shift[np.abs(shift) < 1e-12 * np.abs(mean)] = 0
    if marginal.support[0] >= 0 > (shift + scale * marginal.from_standard(-_REACH)).min():
        notes.append(
            f"{marginal!r} has no negative values, but moved to this mean and std it has. "
            "Keep std in the marginal's proportion to mean, or choose another marginal."
        )
    return shift, scale


def _at_points(name: str, given: Any, usual: float, points: Floats) -> Floats:
    values = float_array(name, usual if given is None else given)
    if values.shape not in ((), (len(points),)) or not np.isfinite(values).all():
        raise InputError(
            f"{name} must give a finite number for each of the {len(points):,} points, as an "
            f"array or as a function of the coordinates. Its shape is {values.shape}."
        )
    return values + np.zeros(len(points))


def _resolution(gap: float) -> list[str]:
    doubt = (
        f"Neighbouring points are {number(gap, 2)} correlation lengths apart, so this mesh "
        "cannot show the field: its values are all but independent. Check that length= is "
        "in the units of the mesh, or refine the mesh."
    )
    if gap > _HOPELESS_GAP:
        raise InputError(doubt)
    return [doubt] if gap > 1 else []


def _misses(covariance: Covariance, places: Floats, z: Floats, noise: Floats) -> list[str]:
    missed = np.flatnonzero(np.abs(covariance.moments(places)[0] - z) > _MISS + 5 * noise)
    if not missed.size:
        return []
    return [
        f"The field cannot pass through the measurements at index {listing(missed)}: they differ "
        "more than this kernel allows at their distances. Give their error with noise=, or "
        "choose a rougher kernel or a shorter length."
    ]


def _loss(shares: Floats, restored: bool) -> list[str]:
    if restored or shares.sum() >= _LEAST_SHARE:
        return []
    return [
        f"With {counted(len(shares), 'mode')} the field has only {percent(shares.sum())} of its "
        "variance, so its values scatter too little. Use more modes, or restore_variance=True."
    ]
