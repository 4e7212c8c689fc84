"""The modes that a set of scans shows by itself, with no kernel and no homogeneity assumed."""

import numpy as np
import xarray as xr
from scipy import special

from robustnb._text import counted
from robustnb.errors import InputError
from robustnb.fields.estimation.intervals import CONFIDENCE
from robustnb.fields.estimation.survey import Survey
from robustnb.probability.field import POINT

_FEWEST_PARTS = 3
# A smaller share of the first eigenvalue is rounding noise.
_NOTHING = 1e-20


def empirical_modes(survey: Survey) -> xr.Dataset:
    """The singular value decomposition of the centred scans, weighted by the points' sizes.

    An eigenvalue's interval is that of a variance from so many parts. It holds for a mode that
    stands clear of its neighbours.
    """
    scans, weights = survey.scans, survey.mesh.weights
    if len(scans) < _FEWEST_PARTS:
        raise InputError(
            f"Empirical modes take at least {_FEWEST_PARTS} parts, and good ones several dozen, "
            f"but the values are of {counted(len(scans), 'part')}. Use field() for the modes of "
            "the fitted kernel."
        )
    freedom, mean = len(scans) - 1, scans.mean(axis=0)
    deviations = (scans - mean) / np.sqrt(freedom)
    weighted = np.nan_to_num(deviations) * np.sqrt(weights)
    scores, sizes, _ = np.linalg.svd(weighted, full_matrices=False)
    count = min(int((sizes**2 > _NOTHING * sizes[0] ** 2).sum()), freedom)
    if not count or not np.nanmax(np.ptp(scans, axis=0)):
        raise InputError("All parts have the same values, so they show no modes. Check the scans.")
    eigenvalues, scores = sizes[:count] ** 2, scores[:, :count]
    shapes = scores.T @ deviations / sizes[:count, None]
    signs = np.sign(shapes[range(count), np.nanargmax(np.abs(shapes), axis=1)])
    factors = freedom / special.chdtri(freedom, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    naming = {"units": survey.units}
    return xr.Dataset(
        {
            "eigenvalue": ("mode", eigenvalues),
            "eigenvalue_interval": (("mode", "bound"), np.outer(eigenvalues, factors)),
            "explained": ("mode", eigenvalues / eigenvalues.sum()),
            "shapes": (("mode", POINT), shapes * signs[:, None]),
            "score": (("sample", "mode"), scores * signs * np.sqrt(freedom)),
            "mean": (POINT, mean, naming),
            "std": (POINT, scans.std(axis=0, ddof=1), naming),
        },
        {"mode": np.arange(1, count + 1), "bound": ["low", "high"]}
        | {axis: (POINT, x) for axis, x in zip("xyz", survey.mesh.points.T, strict=False)},
    )
