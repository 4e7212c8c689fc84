"""Whether a response falls into branches, from its histogram and from steps in its trend."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from robustnb.robustness.checks.evidence.gaps import Gap, resolution, widest_gap
from robustnb.robustness.checks.evidence.input_space import InputSpace, Mask
from robustnb.robustness.checks.evidence.jumps import find_jump
from robustnb.robustness.checks.evidence.selection import select
from robustnb.robustness.checks.evidence.separation import Separation, separate
from robustnb.robustness.checks.evidence.suspects import Suspects
from robustnb.robustness.checks.evidence.trend import Trend
from robustnb.robustness.standardize import Floats

# Over a wider range than this, a narrow branch beside a wide one shows only in the logarithm.
_WIDE_RANGE = 5.0
# A valley in a response of which a smooth trend explains this share is a steep slope.
_SMOOTH_SHARE = 0.9
# Once the branches are certain, a cause that chance would give this often is still worth a hint.
_HINT_LEVEL = 0.25

Shape = Literal["gap", "valley", "jump"]


@dataclass(frozen=True)
class Branches:
    """``group`` marks the smaller branch; ``size`` is how far above the other it lies.

    ``shape`` is how it shows: as a "gap" or a "valley" in the histogram, or as a "jump" from the
    trend of the other runs.
    """

    shape: Shape
    group: Mask
    size: float
    separation: Separation | None


@dataclass(frozen=True)
class Levels:
    """A response is grouped only because these ``inputs`` are."""

    inputs: tuple[int, ...]


def find_branches(
    space: InputSpace, y: Floats, ordered: Floats, suspects: Suspects, level: float
) -> Branches | Levels | None:
    """Look for two branches, with a chance of about ``level`` of seeing them where there is one."""
    keep, trend = ~suspects.outliers, suspects.trend
    if not keep.all():
        ordered = np.sort(y[keep])
    if suspects.branch is not None:
        found = _described("gap", space, y, suspects.branch & keep, keep)
        return _as_levels(space, trend, found) or found

    levels, valley = None, None
    if gap := _histogram_gap(ordered, level / 2):
        upper = keep & (y > gap.low / 2 + gap.high / 2)
        if trend and (inherited := _inherited(trend, y, gap)) is not None:
            levels = Levels(inherited) if inherited else None
        else:
            found = _described("valley" if gap.inside else "gap", space, y, upper, keep)
            levels = _as_levels(space, trend, found)
            if not levels and not gap.inside:
                return found
            if not levels and not (trend and sum(trend.shares.values()) > _SMOOTH_SHARE):
                valley = found
    if trend is None:
        return valley

    if jump := find_jump(trend, keep, resolution(ordered), level / 2):
        group, size, separation = jump.group & keep, jump.size, jump.separation
        if 2 * group.sum() > keep.sum():
            group, size, separation = keep & ~group, -size, separation and separation.mirrored()
        return Branches("jump", group, size, separation)
    return valley or levels


def _histogram_gap(ordered: Floats, level: float) -> Gap | None:
    if gap := widest_gap(ordered, level):
        return gap
    sign = 1 if ordered[0] > 0 else -1
    sizes = sign * ordered[::sign]
    if sizes[0] <= 0 or sizes[-1] < _WIDE_RANGE * sizes[0]:
        return None
    if gap := widest_gap(np.log(sizes), level / 2, valleys=False):
        low, high = sorted(sign * np.exp([gap.low, gap.high]))
        return Gap(low, high, gap.inside, gap.chance)
    return None


def _described(shape: Shape, space: InputSpace, y: Floats, group: Mask, keep: Mask) -> Branches:
    rest = keep & ~group
    if (group.sum(), -y[group].mean()) > (rest.sum(), -y[rest].mean()):
        group, rest = rest, group
    size = float(np.median(y[group]) - np.median(y[rest]))
    return Branches(shape, group, size, separate(space, group, keep, _HINT_LEVEL))


def _as_levels(space: InputSpace, trend: Trend | None, found: Branches) -> Levels | None:
    separation = found.separation
    is_clean = separation and separation.errors <= found.group.sum() / 10
    if separation and is_clean and space.discrete[list(separation.inputs)].all():
        return Levels(separation.inputs)
    if trend and space.discrete.all():
        return Levels(tuple(trend.shares)[:3] or tuple(range(min(space.count, 3))))
    return None


def _inherited(trend: Trend, y: Floats, gap: Gap) -> tuple[int, ...] | None:
    """If a smooth model has the gap too, it comes from the inputs: return the discrete ones."""
    space, values = trend.space, y[trend.rows]
    width = gap.high - gap.low
    below, above = values <= gap.low + width * 1e-9, values >= gap.high - width * 1e-9
    if not (below.any() and above.any()):
        # The group is so small that the sample has missed it.
        rows = np.flatnonzero(y > gap.low + width / 2 if below.any() else y < gap.high - width / 2)
        return () if np.median(np.abs(trend.predict(rows) - y[rows])) < width / 2 else None
    scaled = (values - gap.low) / width
    straight = scaled - select(trend.terms[trend.linear_terms], scaled).residual
    smooth = trend.unscaled(trend.scaled[trend.rows] - trend.fit.residual)
    if straight[above].min() - straight[below].max() < 0.5 and (
        np.abs(smooth - values).max() > 0.15 * width
    ):
        return None
    return tuple(
        place for place, share in trend.shares.items() if space.discrete[place] and share > 0.05
    )
