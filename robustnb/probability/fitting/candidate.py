"""One family fitted to the user's data, or the reason why it cannot be."""

import math
from dataclasses import dataclass, replace

import numpy as np

from robustnb._text import listing, number, percent
from robustnb.errors import InputError
from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution
from robustnb.probability.fitting.batch import Batch
from robustnb.probability.fitting.catalogue import CONTINUOUS
from robustnb.probability.fitting.estimation import (
    FINE,
    Estimate,
    Outcome,
    climb,
    estimate,
    local_maximum,
    with_threshold_held,
)
from robustnb.probability.fitting.families.family import Family
from robustnb.probability.fitting.observations import Observations

# One step from the optimum of a summary gains less than this, and leaves an error of 1e-8.
_POLISHED = 0.05
_LIMIT_NAMES = {"normal": "normal distribution", "gumbel_min": "Gumbel distribution of minima"}


@dataclass(frozen=True)
class Candidate:
    """``size`` is the number of parameters that the criteria charge for.

    Without a ``distribution``, ``note`` says why there is none. ``model`` and ``point`` are
    what was searched and where the search ended; discrete families have neither.
    """

    name: str
    distribution: Distribution | None = None
    size: int = 0
    note: str = ""
    fixed: tuple[str, ...] = ()
    model: Family | None = None
    point: Floats | None = None
    outcome: Outcome = Outcome.REGULAR


class Fitter:
    """Fits continuous families to one set of data, sharing the work between related ones."""

    def __init__(self, data: Observations) -> None:
        self._data = data
        self._batch = Batch.of(data.low[None], data.high[None])
        self._summary = self._batch.summary()
        self._plain: dict[str, Estimate] = {}

    def fit(self, name: str, fixed: dict[str, float]) -> Candidate:
        family = CONTINUOUS[name]
        family = replace(family, fixed=family.fixed | fixed) if fixed else family
        family = family.adapted(self._data)
        size = int(family.free.sum())
        if obstacle := family.obstacle(self._data) or _too_few(self._data, family):
            return Candidate(name, note=obstacle)
        found = self._search(family) if fixed or size > 2 else self._plain_fit(family)
        outcome = Outcome(found.outcome[0])
        try:
            distribution, note = self._described(family, found.point, outcome)
        except InputError:
            outcome = Outcome.FAILED
        if outcome == Outcome.FAILED:
            return Candidate(name, note="The search found no maximum of its likelihood.")
        # An estimate that sits on an extreme value gains twice as much likelihood by chance.
        size += len(family.estimated_bounds) + (outcome == Outcome.UNBOUNDED)
        distribution = distribution._named(self._data.units, self._data.label)
        held = tuple(family.fixed)
        return Candidate(name, distribution, size, note, held, family, found.point, outcome)

    def _plain_fit(self, family: Family) -> Estimate:
        if family.name not in self._plain:
            self._plain[family.name] = self._search(family)
        return self._plain[family.name]

    def _search(self, family: Family) -> Estimate:
        found = self._polished(family, estimate(family, self._summary))
        for name in () if family.fixed else family.relatives:
            relative = CONTINUOUS[name]
            if relative.obstacle(self._data):
                continue
            special = self._plain_fit(relative)
            if special.outcome[0] == Outcome.FAILED:
                continue
            if found.outcome[0] == Outcome.FAILED or special.value[0] > found.value[0] + FINE:
                start = special.point.copy()
                bend = relative.form(start, self._batch)[2]
                start[:, 2:] = 0 if bend is None else bend
                again = local_maximum(family, self._batch, start, FINE)
                if again.outcome[0] != Outcome.UNBOUNDED:
                    found = again
                elif bend is not None or found.outcome[0] != Outcome.UNBOUNDED:
                    found = self._unbounded_from(family, start, bend is None)
        return found

    def _unbounded_from(self, family: Family, start: Floats, straight: bool) -> Estimate:
        if straight:
            start = climb(family, self._summary.with_end_spacings(), start).point
        return with_threshold_held(family, self._batch, start, FINE)

    def _polished(self, family: Family, found: Estimate) -> Estimate:
        """Go from the optimum of the summary to that of all values."""
        if self._summary is self._batch or found.outcome[0] == Outcome.FAILED:
            return found
        if found.outcome[0] == Outcome.UNBOUNDED:
            return with_threshold_held(family, self._batch, found.point, _POLISHED)
        best = climb(family, self._batch, found.point, gain=_POLISHED)
        at_limit = ((best.point <= family.box()[0]) & family.free).any(axis=1)
        outcome = np.where(at_limit, Outcome.AT_LIMIT, Outcome.REGULAR)
        return Estimate(best.point, best.value, np.where(best.converged, outcome, Outcome.FAILED))

    def _described(
        self, family: Family, point: Floats, outcome: Outcome
    ) -> tuple[Distribution, str]:
        """The distribution, and what a user should know about how it was found."""
        if outcome == Outcome.AT_LIMIT and family.relatives and not family.fixed:
            limit = CONTINUOUS[family.relatives[0]]
            return limit.distribution(self._plain_fit(limit).point, self._batch), (
                "There is no finite optimum: the likelihood keeps rising as the location falls, "
                f"towards the {_LIMIT_NAMES[limit.name]} ('{limit.name}'). That limit is returned."
            )
        distribution, notes = family.distribution(point, self._batch), []
        if outcome == Outcome.AT_LIMIT and family.relatives:
            raise InputError("The fixed parameters are far from the data.")
        if outcome == Outcome.AT_LIMIT:
            notes.append(
                "There is no finite optimum: the likelihood keeps rising as the parent normal "
                "widens, towards a truncated exponential distribution. The shape is close to "
                "that limit, but parent_mean and parent_std mean nothing by themselves."
            )
        if outcome == Outcome.UNBOUNDED:
            bound = next(filter(math.isfinite, distribution.support), math.nan)
            notes.append(
                "The likelihood is unbounded: it grows without limit as the bound nears the most "
                f"extreme value. So the bound, {number(bound, resolution=self._width / 100)}, "
                "comes from the spacings at the ends, as in the maximum product of spacings."
            )
        ends = {"lower": self._batch.lowest.item(), "upper": self._batch.highest.item()}
        if on_data := [n for n in family.estimated_bounds if distribution.parameters[n] == ends[n]]:
            notes.append(
                f"The data's extreme {'values are' if on_data[1:] else 'value is'} taken as its "
                f"{listing(on_data)} bound, but the next value has a chance of "
                f"{percent(len(on_data) / (len(self._data) + 1))} to lie beyond. "
                "Give a known bound in fixed=."
            )
        return distribution, " ".join(notes)

    @property
    def _width(self) -> float:
        return self._batch.width.item()


def _too_few(data: Observations, family: Family) -> str:
    size, needed = int(family.free.sum()), family.fewest_values
    if data.distinct < needed:
        return f"Its {size} parameters need {needed} different values; there are {data.distinct}."
    if data.informative < needed:
        return (
            f"Its {size} parameters need {needed} values that are not censored; there "
            f"{'is' if data.informative == 1 else 'are'} {data.informative}."
        )
    return ""
