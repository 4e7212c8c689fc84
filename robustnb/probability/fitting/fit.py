"""Fit families to measured values, rank them and test them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from robustnb._text import quoted
from robustnb.errors import InputError, unknown_name, warn
from robustnb.probability.arguments import Floats
from robustnb.probability.fitting.candidate import Candidate, Fitter
from robustnb.probability.fitting.catalogue import (
    CONTINUOUS,
    DISCRETE,
    PARAMETERS,
    fixed_parameters,
    named_families,
)
from robustnb.probability.fitting.counts import count_tests, fit_counts, look_like_counts
from robustnb.probability.fitting.empirical import empirical_steps
from robustnb.probability.fitting.goodness import goodness_of_each, log_likelihood
from robustnb.probability.fitting.observations import Observations, observe
from robustnb.probability.fitting.p_values import bootstrap_p_values, why_untested
from robustnb.probability.fitting.result import Fits
from robustnb.probability.fitting.rounding import Rounding, gain_from_rounding, rounding_of
from robustnb.probability.fitting.verdict import verdict

_CRITERIA = ("aic", "aicc", "bic")
_COLUMNS = ("log_likelihood", *_CRITERIA, "ks", "ad", "chi2", "ks_p", "ad_p", "chi2_p")
# These settle a p-value to three decimals, and more would only take hours.
_MOST_RESAMPLES = 1_000_000
# With fewer resamples no p-value can reach 5 %.
_FEWEST_RESAMPLES = 19
# Criteria that agree to this many decimals are equal, and the simpler family stays first.
_DECIMALS = 5


def fit_distribution(
    values: ArrayLike,
    *,
    families: str | Iterable[str] | None = None,
    censored: ArrayLike | None = None,
    left_censored: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    fixed: Mapping[str, Any] | None = None,
    discrete: bool | None = None,
    criterion: str = "aic",
    resamples: int = 199,
    rng: int | np.random.Generator | None = 0,
) -> Fits:
    """Fit distributions to measured values by maximum likelihood, rank them and test them.

    ``values`` is a list, array, Series or DataArray, whose units and label carry over. NaNs and
    failed runs are left out, with a warning.

    - ``families``: by default "normal", "truncated_normal", "lognormal", "lognormal3",
      "weibull", "weibull3", "gumbel", "gumbel_min", "gev", "exponential", "gamma" and
      "uniform"; for discrete data "poisson", "binomial" and "empirical".
    - ``censored`` is True where the real value is larger than the one given (a run-out), and
      ``left_censored`` where it is smaller. With ``upper``, each real value lies between the
      one given and its ``upper``; NaN there means that it is exact.
    - ``fixed`` holds parameters, in every family that has them (``{"shape": 2}``) or in one
      (``{"weibull3": {"location": 100}}``).
    - ``discrete`` says whether only separate values can occur. By default that is assumed for
      small whole numbers that repeat and begin near zero.
    - ``criterion`` ranks the families: "aic" = 2 k - 2 ln L, "aicc", which adds
      2 k (k + 1) / (n - k - 1), or "bic" = k ln n - 2 ln L. A bound that is estimated from an
      extreme value counts twice in k.
    - ``resamples`` samples from each fit, drawn with ``rng`` and fitted in turn, give p-values
      that allow for the estimated parameters. With 0 there are none.

    >>> lives = [4.1, 5.2, 5.9, 6.6, 7.2, 7.8, 8.3, 8.9, 9.5, 10.1, 10.8, 11.6, 12.4, 13.5,
    ...          14.8, 16.4, 18.5, 21.6, 26.9, 38.0]
    >>> fits = fit_distribution(lives, families=["normal", "lognormal", "exponential"])
    >>> fits.best_family, round(fits.best.ppf(0.01), 2)
    ('lognormal', 3.08)
    >>> fits.table["aic"].values.round(2).tolist()
    [132.65, 144.19, 144.3]
    """
    data = observe(values, censored=censored, left_censored=left_censored, upper=upper)
    if not isinstance(criterion, str) or criterion not in _CRITERIA:
        raise unknown_name(criterion, _CRITERIA, "criterion")
    if not isinstance(resamples, Integral) or not (
        resamples == 0 or _FEWEST_RESAMPLES <= resamples <= _MOST_RESAMPLES
    ):
        raise InputError(
            f"resamples must be a whole number of at least {_FEWEST_RESAMPLES} and at most "
            f"{_MOST_RESAMPLES:,}, or 0 to do without p-values, not {resamples!r:.60}."
        )
    named = named_families(families)
    names, assumed = _families_to_fit(named, discrete, data)
    held, seed = fixed_parameters(fixed, names), checked_seed(rng)
    untested = why_untested(data) if resamples else ""
    with np.errstate(all="ignore"):
        rounding = rounding_of(data)
        if names[0] in DISCRETE:
            results = _discrete_fits(held, data, resamples, seed)
        else:
            results = _continuous_fits(held, data, rounding, 0 if untested else resamples, seed)

    rows = np.array([row for _, row in results])
    order = np.argsort(rows[:, _COLUMNS.index(criterion)].round(_DECIMALS), kind="stable")
    ranked = [results[place][0] for place in order]
    if ranked[0].distribution is None:
        raise InputError(" ".join(f"'{c.name}' cannot be fitted. {c.note}" for c in ranked[:3]))
    columns = dict(zip(_COLUMNS, rows[order].T, strict=True))
    message, doubts = verdict(ranked, columns, criterion, data, rounding is not None)
    remarks = [text for text in (*data.notes, assumed, untested) if text]
    doubts = [*remarks, *doubts, *(f"'{c.name}': {c.note}" for c in ranked[1:] if named and c.note)]
    table = _table(ranked, columns, criterion=criterion, count=len(data), warnings=doubts)
    warn(*doubts)
    message = " ".join([message, *remarks])
    return Fits(table, message, tuple(doubts), {c.name: c for c in ranked}, data)


def _table(ranked: list[Candidate], columns: dict[str, Floats], **attrs: Any) -> xr.Dataset:
    cells = columns | {"note": np.array([candidate.note for candidate in ranked])}
    variables = {name: xr.Variable("family", part, fastpath=True) for name, part in cells.items()}
    return xr.Dataset(variables, {"family": [candidate.name for candidate in ranked]}, attrs)


def _families_to_fit(named: list[str], discrete: Any, data: Observations) -> tuple[list[str], str]:
    """The names, and what had to be assumed to choose them."""
    if discrete not in (None, True, False):
        raise InputError(f"discrete must be True, False or None, not {discrete!r:.60}.")
    separate = [name for name in named if name in DISCRETE]
    continuous = [name for name in named if name not in DISCRETE]
    if separate and continuous:
        raise InputError(
            f"The probabilities of {quoted(separate)} cannot be ranked against the densities of "
            f"{quoted(continuous)}. Fit discrete and continuous families in separate calls."
        )
    if named and discrete is not None and discrete != bool(separate):
        raise InputError(f"discrete={discrete} contradicts {quoted(named)}. Leave it out.")
    if named:
        return named, ""
    if discrete is None and look_like_counts(data):
        return list(DISCRETE), (
            "The values are small whole numbers, so they are taken as counts. "
            "If they are rounded measurements, pass discrete=False."
        )
    return list(DISCRETE if discrete else CONTINUOUS), ""


def checked_seed(rng: Any) -> int:
    """One number from which all resamples follow."""
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be a seed such as 1, or a Generator, not {rng!r:.60}."
        ) from None


def _generator(seed: int, family: str) -> np.random.Generator:
    """A stream for each family, so that its p-values do not depend on the others."""
    return np.random.default_rng([seed, list(PARAMETERS).index(family)])


def _continuous_fits(
    held: dict[str, dict[str, float]],
    data: Observations,
    rounding: Rounding | None,
    resamples: int,
    seed: int,
) -> list[tuple[Candidate, Floats]]:
    fitter = Fitter(data)
    candidates = [fitter.fit(name, fixed) for name, fixed in held.items()]
    distributions = [c.distribution for c in candidates if c.distribution is not None]
    statistics = iter(goodness_of_each(distributions, data, empirical_steps(data)))
    return [
        _judged(candidate, next(statistics), data, rounding, resamples, seed)
        if candidate.distribution is not None
        else (candidate, np.full(len(_COLUMNS), np.nan))
        for candidate in candidates
    ]


def _judged(
    candidate: Candidate,
    statistics: Floats,
    data: Observations,
    rounding: Rounding | None,
    resamples: int,
    seed: int,
) -> tuple[Candidate, Floats]:
    """A fitted family and its row of the table."""
    distribution, model, point = candidate.distribution, candidate.model, candidate.point
    assert distribution is not None and model is not None and point is not None
    row = np.full(len(_COLUMNS), np.nan)
    if not math.isfinite(statistics[0]):
        note = "Its bound lies closer to a value than its parameters can express."
        return Candidate(candidate.name, note=note), row
    row[0], row[4:7], unearned = statistics[0], statistics[1:], 0.0
    if rounding is not None and model.estimated_bounds:
        unearned = gain_from_rounding(distribution, rounding)
    row[1:4] = _criteria(row[0] - unearned, candidate.size, len(data))
    if not resamples:
        return candidate, row
    row[7:] = bootstrap_p_values(
        model,
        point,
        distribution,
        data,
        row[4:7],
        rounding=rounding,
        resamples=resamples,
        generator=_generator(seed, candidate.name),
    )
    if np.isnan(row[7]):
        note = "It has no p-values, since too few resamples could be fitted."
        candidate = replace(candidate, note=f"{candidate.note} {note}".lstrip())
    return candidate, row


def _discrete_fits(
    held: dict[str, dict[str, float]], data: Observations, resamples: int, seed: int
) -> list[tuple[Candidate, Floats]]:
    results = []
    for name, fixed in held.items():
        candidate, row = fit_counts(name, data, fixed), np.full(len(_COLUMNS), np.nan)
        if candidate.distribution is not None:
            row[0] = log_likelihood(candidate.distribution, data)
            row[1:4] = _criteria(row[0], candidate.size, len(data))
            row[4:] = count_tests(candidate, data, fixed, resamples, _generator(seed, name))
        results.append((candidate, row))
    return results


def _criteria(total: float, size: int, count: int) -> tuple[float, float, float]:
    aic, spare = 2 * (size - total), count - size - 1
    aicc = aic + 2 * size * (size + 1) / spare if spare > 0 else math.inf
    return aic, aicc, size * math.log(count) - 2 * total
