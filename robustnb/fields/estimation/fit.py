"""Estimate a random field from measurements or scans."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from robustnb._text import quoted
from robustnb.errors import InputError, unknown_name, warn
from robustnb.fields.estimation.doubts import doubts, failed_tests, noise_share
from robustnb.fields.estimation.estimate import Estimate, KernelFit, estimate
from robustnb.fields.estimation.marginal import FAMILIES, POSITIVE, MarginalFit
from robustnb.fields.estimation.result import FieldFit
from robustnb.fields.estimation.survey import Survey, as_survey
from robustnb.fields.kernels import KERNELS, kernel_smoothness
from robustnb.probability.arguments import Floats

_DIRECTIONS = ("auto", "same", "axes", "rotated")
_MATERN_SMOOTHNESSES = (1.5, 2.5)
# Each entry of a structure's shape takes so many values to be estimated at all.
_VALUES_AN_ENTRY = 10
# A family within this log-likelihood of the best, 4 in AIC, is a rival.
_RIVAL = 2.0
# Points that are thinner than this share of their region lie on a line or in a plane.
_FLAT = 1e-4


def fit_field(
    points: Any,
    values: ArrayLike,
    *,
    kernels: str | Sequence[str] | None = None,
    families: str | Sequence[str] | None = None,
    directions: str = "auto",
    smoothness: float | None = None,
    cells: Any = None,
    on: str = "nodes",
) -> FieldFit:
    """Estimate the distribution, the kernel and the correlation lengths of a measured field.

    ``points``, ``cells`` and ``on`` are as for ``RandomField``. ``values`` has one value for each
    point, or a row of them for each of several parts; NaN marks a gap.

    ``kernels`` and ``families`` narrow the choice. "matern" is tried with a smoothness of 1.5 and
    2.5 unless ``smoothness`` is given. ``directions`` asks for the "same" length in all, one along
    each of the "axes", or one along each of the best "rotated" directions; "auto" takes the
    simplest that the data allow.

    The method is restricted maximum likelihood for a transformed Gaussian process. The intervals
    come from the profile likelihood, over all kernels that the data cannot tell apart.

    >>> import numpy as np, robustnb as rn
    >>> x = np.linspace(0, 10, 60)
    >>> truth = rn.RandomField(x, marginal=rn.Normal(mean=2, std=0.1), length=0.8, modes=60)
    >>> fit = rn.fit_field(x, truth.realisations(20, rng=1))
    >>> low, high = fit.length_interval
    >>> fit.kernel, low < 0.8 < high
    ('exponential', True)
    >>> fit.field(np.linspace(0, 3, 200), modes=12).modes
    12
    """
    smoothnesses = _smoothnesses(kernels, smoothness)
    if not isinstance(directions, str) or directions not in _DIRECTIONS:
        raise unknown_name(directions, _DIRECTIONS, "choice of directions")
    survey = as_survey(points, values, cells, on)
    found = estimate(survey, smoothnesses, _families(families, survey), _sizes(directions, survey))
    best, notes = found.kernels[0], (*survey.warnings, *doubts(survey, found))
    lengths = _for_all_axes(best.lengths, survey).tolist()
    intervals = _pairs(_for_all_axes(found.length_intervals, survey))
    mean_interval, std_interval = _pairs(found.moment_intervals)
    warn(*notes)
    return FieldFit(
        marginal=found.marginal,
        kernel=_name(best.nu),
        smoothness=best.nu if _name(best.nu) == "matern" else None,
        length=tuple(lengths) if lengths[1:] else lengths[0],
        rotation=_rotation(best, survey),
        length_interval=intervals if lengths[1:] else intervals[0],
        mean_interval=mean_interval,
        std_interval=std_interval,
        noise=noise_share(found),
        effective_count=float(min(best.point.effective, survey.values.size)),
        is_homogeneous=not failed_tests(found),
        kernels=_kernel_table(found.kernels, survey),
        families=_family_table(found.families),
        homogeneity=_homogeneity_table(found),
        warnings=notes,
        _survey=survey,
    )


def _chosen(given: Any, known: Iterable[str], what: str) -> list[str]:
    """The known names that are among the given ones, in their own order."""
    if given is None:
        return list(known)
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for name in names or [""]:
        if not isinstance(name, str) or name not in known:
            raise unknown_name(name, known, what)
    return [name for name in known if name in names]


def _smoothnesses(kernels: Any, smoothness: Any) -> list[float]:
    names = _chosen(kernels, KERNELS, "kernel")
    if smoothness is not None and "matern" not in names:
        raise InputError("smoothness= belongs to the kernel 'matern'. Add that to kernels=.")
    found = [kernel_smoothness(name, None) for name in names if name != "matern"]
    if "matern" in names and smoothness is None:
        found += _MATERN_SMOOTHNESSES
    elif "matern" in names:
        found.append(kernel_smoothness("matern", smoothness))
    return sorted(set(found))


def _families(families: Any, survey: Survey) -> list[str]:
    names = _chosen(families, FAMILIES, "family for a field")
    possible = [name for name in names if name not in POSITIVE or survey.values.min() > 0]
    if not possible:
        raise InputError(
            f"Some values are at or below zero, so {quoted(names)} cannot be fitted. Try 'normal'."
        )
    return possible


def _sizes(directions: str, survey: Survey) -> list[int]:
    """How many numbers may describe the lengths and their directions."""
    axes = len(survey.axes)
    sizes = {"same": 1, "axes": axes, "rotated": axes * (axes + 1) // 2}
    spreads = np.linalg.svd(survey.points - survey.points.mean(axis=0), compute_uv=False)
    most = min(survey.values.size // _VALUES_AN_ENTRY, len(survey.points) - 1)
    if directions == "auto":
        is_flat = spreads[-1] < _FLAT * spreads[0]
        return [1] if is_flat else sorted({size for size in sizes.values() if size <= most})
    if sizes[directions] > most:
        raise InputError(
            f"Too few measurements for directions='{directions}': it takes at least "
            f"{sizes[directions] * _VALUES_AN_ENTRY} values at {sizes[directions] + 1} points. "
            "Use directions='same', or measure more."
        )
    return [sizes[directions]]


def _name(nu: float) -> str:
    return {0.5: "exponential", math.inf: "gaussian"}.get(nu, "matern")


def _pairs(intervals: Floats) -> tuple[tuple[float, float], ...]:
    return tuple((low, high) for low, high in intervals.tolist())


def _for_all_axes(found: Floats, survey: Survey) -> Floats:
    """Lengths or their intervals, with a stand-in for an axis along which no point differs."""
    if len(found) == 1:
        return found
    unknown = np.exp(np.log(found).mean()) if found.ndim == 1 else [0, np.inf]
    complete = np.full((survey.mesh.points.shape[1], *found.shape[1:]), unknown)
    complete[survey.axes] = found
    return complete


def _rotation(best: KernelFit, survey: Survey) -> float | Floats | None:
    """Degrees if the directions turn in the x-y plane, else the directions as rows."""
    structure = best.point.structure
    if len(structure.shape) <= len(structure.frame):
        return None
    if survey.axes.tolist() == [0, 1]:
        x, y = structure.frame[:, 0]
        return (math.degrees(math.atan2(y, x)) + 90) % 180 - 90
    rows = np.eye(3)
    rows[np.ix_(survey.axes, survey.axes)] = structure.frame.T
    return rows


def _kernel_table(fits: list[KernelFit], survey: Survey) -> xr.Dataset:
    best: dict[str, KernelFit] = {}
    for fit in fits:
        best.setdefault(_name(fit.nu), fit)
    plausible = {_name(fit.nu) for fit in fits if fit.is_plausible}
    lengths = [_for_all_axes(fit.lengths, survey) for fit in best.values()]
    return xr.Dataset(
        {
            "smoothness": ("kernel", [fit.nu for fit in best.values()]),
            "length": (("kernel", "direction"), lengths),
            "behind": ("kernel", [fits[0].score - fit.score for fit in best.values()]),
            "plausible": ("kernel", [name in plausible for name in best]),
        },
        {"kernel": list(best), "direction": np.arange(1, len(lengths[0]) + 1)},
    )


def _family_table(fits: list[MarginalFit]) -> xr.Dataset:
    behind = np.array([fits[0].value - fit.value for fit in fits])
    return xr.Dataset(
        {"behind": ("family", behind), "plausible": ("family", behind < _RIVAL)},
        {"family": [fit.family for fit in fits]},
    )


def _homogeneity_table(found: Estimate) -> xr.Dataset:
    failed = failed_tests(found)
    return xr.Dataset(
        {
            "p": ("test", list(found.homogeneity.values())),
            "passed": ("test", [name not in failed for name in found.homogeneity]),
        },
        {"test": list(found.homogeneity)},
    )
