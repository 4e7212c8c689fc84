"""The correlations between inputs and responses that are both strong and beyond chance."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import ndtr

from robustnb.robustness.intervals import normal_factor

CONSPICUOUS, WORTH_A_LOOK = 0.7, 0.5
# The share of the reported pairs that may be due to chance.
_FALSE_DISCOVERIES = 0.05
_NEARLY_ONE = 1 - 1e-12


@dataclass(frozen=True)
class Link:
    """Pearson's r of an input ``x`` and a response ``y``, by column, with its interval."""

    x: int
    y: int
    r: float
    low: float
    high: float


def strong_links(
    result: xr.Dataset, inputs: list[int], responses: list[int], proven: set[tuple[int, int]]
) -> list[Link]:
    """The pairs with |r| >= 0.5 that chance does not explain, strongest first.

    Among thousands of pairs some reach 0.5 by luck, so a pair must pass Benjamini and Hochberg's
    test over all of them, unless a fit has ``proven`` that this input drives this response.
    """
    cells = np.ix_(responses, inputs)
    r, bounds = result["r"].values[cells], result["interval"].values[cells]
    z, low, high = (
        np.arctanh(np.clip(each, -_NEARLY_ONE, _NEARLY_ONE))
        for each in (r, *bounds.T.swapaxes(1, 2))
    )
    reach = np.maximum(np.maximum(z - low, high - z), 1e-6)
    chance = np.nan_to_num(2 * ndtr(-normal_factor(0.95) * np.abs(z) / reach), nan=1.0)
    ordered = np.sort(chance, axis=None)
    passed = ordered <= _FALSE_DISCOVERIES * np.arange(1, chance.size + 1) / chance.size
    cutoff = ordered[passed].max(initial=-1.0)
    links = [
        Link(inputs[j], responses[i], float(r[i, j]), *bounds[i, j].tolist())
        for i, j in np.argwhere(np.abs(r) >= WORTH_A_LOOK).tolist()
        if chance[i, j] <= cutoff or (inputs[j], responses[i]) in proven
    ]
    return sorted(links, key=lambda link: -round(abs(link.r), 9))
