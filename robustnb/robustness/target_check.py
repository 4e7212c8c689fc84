"""Whether the sampled inputs follow the distributions and correlations that were asked for."""

import numpy as np
import xarray as xr

from robustnb._text import quoted
from robustnb.errors import InputError, warn
from robustnb.probability.distribution import Distribution
from robustnb.robustness.coefficients import coefficient_interval, coefficient_matrix
from robustnb.robustness.standardize import Floats, check_confidence, standardize
from robustnb.samples.run_table import RunTable, run_table
from robustnb.samples.sample_set import STATUS, quantities, storage_key
from robustnb.samples.targets import stored_correlation, target_distributions

_FEWEST_RUNS = 3


def check_inputs(runs: xr.Dataset, *, confidence: float = 0.99) -> xr.Dataset:
    """Compare each sampled input with its target distribution, in all runs, failed ones too.

    Returns a Dataset over ``variable``:

    - ``mean`` and ``std`` beside ``target_mean`` and ``target_std``;
    - ``ks_distance``, the largest gap between the sample's and the target's distribution function
      (Kolmogorov-Smirnov), and its ``p_value``, which errs on the high side for a discrete input;
    - ``outside``: how many values the target cannot take;
    - ``matches``: nothing is outside, and the distance is one that chance explains.

    Over ``row`` and ``column`` it holds ``correlation``, ``target_correlation`` and
    ``correlation_matches``. The level of both flags is shared among the inputs and among the pairs
    (Bonferroni), so a correct sample passes each with probability ``confidence`` at any size.

    >>> import robustnb as rn
    >>> inputs = rn.Inputs({"force": rn.Normal(mean=100, std=10)})
    >>> bool(rn.check_inputs(rn.sample(inputs, 50, rng=1))["matches"].all())
    True
    """
    from scipy.stats import kstwo

    check_confidence(confidence)
    stated = target_distributions(runs)
    targets = {name: target for name, target in stated.items() if target.std > 0}
    if not targets:
        raise InputError(
            "No input of this sample set has a target distribution to compare with. Only runs "
            "made by rn.sample carry one; use rn.describe for a table of your own."
        )
    drawn = runs[[storage_key(name) for name in targets]].drop_vars(STATUS, errors="ignore")
    table = run_table(drawn, fewest=_FEWEST_RUNS, purpose="Checking the inputs")
    names = list(table.names)
    _, count, mean, scale = standardize(table.values)
    distance, outside = np.transpose([_misfit(table.column(n), targets[n]) for n in names])
    p_value = kstwo.sf(distance, np.maximum(count, 1))
    matches = (outside == 0) & (p_value >= (1 - confidence) / len(names))
    achieved, wanted, agrees = _correlations(runs, table, confidence)

    notes = []
    if not matches.all():
        notes.append(
            f"The values of {quoted(np.array(names)[~matches])} do not follow the target "
            "distribution, beyond usual chance. Were runs filtered or edited?"
        )
    if pairs := [f"{names[j]}' with '{names[i]}" for i, j in np.argwhere(np.tril(~agrees))]:
        notes.append(f"The correlation is not the wanted one for {quoted(pairs, 3)}.")
    if without := [name for name in quantities(runs, "input") if name not in stated]:
        notes.append(f"Not checked, for lack of a target distribution: {quoted(without)}.")
    warn(*notes)

    columns = {
        "count": count,
        "mean": mean,
        "target_mean": [targets[name].mean for name in names],
        "std": scale * np.sqrt(count / np.where(count > 1, count - 1, np.nan)),
        "target_std": [targets[name].std for name in names],
        "ks_distance": distance,
        "p_value": p_value,
        "outside": outside.astype(int),
        "matches": matches,
    }
    cells = {"correlation": achieved, "target_correlation": wanted, "correlation_matches": agrees}
    return xr.Dataset(
        {name: ("variable", data) for name, data in columns.items()}
        | {name: (("row", "column"), data) for name, data in cells.items()},
        {"variable": names, "row": names, "column": names},
        {"confidence": confidence, "warnings": notes},
    )


def _misfit(values: Floats, target: Distribution) -> tuple[float, int]:
    """The Kolmogorov-Smirnov distance, and the number of impossible values."""
    points, repeats = np.unique(values[~np.isnan(values)], return_counts=True)
    if not len(points):
        return np.nan, 0
    up_to = np.cumsum(repeats) / repeats.sum()
    below = up_to - repeats / repeats.sum()
    target_up_to = target_below = np.asarray(target.cdf(points))
    lowest, highest = target.support
    impossible = (points < lowest) | (points > highest)
    if target.is_discrete:
        # Both functions jump at the same values, so each side of a jump is compared by itself.
        target_below = np.asarray(target.cdf(np.nextafter(points, -np.inf)))
        impossible |= np.asarray(target.pdf(points)) == 0
    distance = max(np.abs(up_to - target_up_to).max(), np.abs(below - target_below).max())
    return float(distance), int(repeats[impossible].sum())


def _correlations(
    runs: xr.Dataset, table: RunTable, confidence: float
) -> tuple[Floats, Floats, np.ndarray]:
    names = list(table.names)
    wanted = np.eye(len(names))
    for pair, r in stored_correlation(runs).items():
        if set(pair) <= set(names):
            first, second = map(table.position, pair)
            wanted[first, second] = wanted[second, first] = r
    pairs = max(len(names) * (len(names) - 1) // 2, 1)
    found = coefficient_matrix(table.values, "pearson")
    bounds = coefficient_interval(found, "pearson", 1 - (1 - confidence) / pairs)
    return found.r, wanted, ~((wanted < bounds[..., 0]) | (wanted > bounds[..., 1]))
