"""Fit families to measured values, rank them and test them."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from robustnb.errors import InputError, unknown_name, warn
from robustnb.probability.fitting.candidate import Fitter
from robustnb.probability.fitting.catalogue import CONTINUOUS, fixed_parameters, named_families
from robustnb.probability.fitting.empirical import empirical_steps
from robustnb.probability.fitting.goodness import goodness
from robustnb.probability.fitting.observations import observe
from robustnb.probability.fitting.result import Fits

COLUMNS = ("log_likelihood", "aic", "aicc", "bic", "ks", "ad", "chi2", "ks_p", "ad_p", "chi2_p")


def fit_distribution(
    values: ArrayLike,
    *,
    families: Any = None,
    censored: ArrayLike | None = None,
    left_censored: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    fixed: Any = None,
    criterion: str = "aic",
    resamples: int = 199,
    rng: Any = 0,
) -> Fits:
    """Fit distributions to measured values by maximum likelihood, and rank them."""
    data = observe(values, censored=censored, left_censored=left_censored, upper=upper)
    if criterion not in COLUMNS[1:4]:
        raise unknown_name(criterion, COLUMNS[1:4], "criterion")
    names = named_families(families) or list(CONTINUOUS)
    held = fixed_parameters(fixed, names)
    with np.errstate(all="ignore"):
        fitter, steps = Fitter(data), empirical_steps(data)
        candidates = [fitter.fit(name, held[name]) for name in names]
    rows, n = np.full((len(names), len(COLUMNS)), np.nan), len(data)
    for row, c in zip(rows, candidates, strict=True):
        if c.distribution is not None:
            g, k = goodness(c.distribution, data, steps), c.size
            aic = 2 * k - 2 * g[0]
            aicc = aic + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.inf
            row[:7] = g[0], aic, aicc, k * math.log(n) - 2 * g[0], *g[1:]
    order = np.argsort(rows[:, COLUMNS.index(criterion)], kind="stable")
    ranked = [candidates[place] for place in order]
    if ranked[0].distribution is None:
        raise InputError(f"'{ranked[0].name}' cannot be fitted. {ranked[0].note}")
    columns = {name: ("family", rows[order, place]) for name, place in zip(COLUMNS, range(10))}
    table = xr.Dataset(
        columns | {"note": ("family", np.array([c.note for c in ranked], dtype=object))},
        {"family": [c.name for c in ranked]},
        {"criterion": criterion},
    )
    doubts = (*data.notes, *([ranked[0].note] if ranked[0].note else []))
    warn(*doubts)
    return Fits(table, f"'{ranked[0].name}' fits best.", doubts, {c.name: c for c in ranked}, data)
