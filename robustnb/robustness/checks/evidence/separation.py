"""Where in input space a group of runs lies: beyond a value of one input, or of a few together."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, gammaln

from robustnb.robustness.checks.evidence.input_space import (
    Floats,
    InputSpace,
    Mask,
    Rows,
    best,
    spread,
)

# How often a group picked at random may be said to show a pattern.
_LEVEL = 0.02
_MOST_INPUTS = 5
_MOST_IN_GROUP = 500
# Keeps the weights finite where the groups separate perfectly.
_RIDGE = 0.003
_OPPOSITE = {"high": "low", "low": "high", "extreme": "middling", "middling": "extreme"}


@dataclass(frozen=True)
class Separation:
    """The group lies where ``index``, a value for each run, is above ``cut``.

    ``sides`` tells for each of ``inputs`` where the group is: "high", "low", "extreme" or
    "middling". Of the runs beyond the cut ``hits`` are in the group and ``strays`` are not;
    ``misses`` of the group lie before it. Unless ``is_sure``, it may be chance. At a corner each
    of two inputs has a cut of its own, and the group is beyond both, or beyond ``either``.
    """

    inputs: tuple[int, ...]
    sides: tuple[str, ...]
    index: Floats
    cut: float
    hits: int
    strays: int
    misses: int
    is_sure: bool = True
    either: bool = False
    is_corner: bool = False

    @property
    def errors(self) -> int:
        return self.strays + self.misses

    @property
    def is_threshold(self) -> bool:
        """Whether one value of one input is the whole rule."""
        return self.sides in (("high",), ("low",))

    def mirrored(self) -> "Separation":
        """Where the other runs lie."""
        sides = tuple(_OPPOSITE[side] for side in self.sides)
        hits = len(self.index) - self.hits - self.errors
        return replace(
            self,
            sides=sides,
            index=-self.index,
            cut=-self.cut,
            hits=hits,
            strays=self.misses,
            misses=self.strays,
            either=self.is_corner and not self.either,
        )

    def recut(self, group: Mask) -> "Separation":
        """The same index, cut afresh for a group that has been corrected."""
        fresh = along(self.index, group, self.inputs, self.sides)
        return replace(fresh, either=self.either, is_corner=self.is_corner)


def along(
    index: Floats, group: Mask, inputs: tuple[int, ...], sides: tuple[str, ...]
) -> Separation:
    """Cut an index where that tells the group from the other runs best."""
    order = np.argsort(index, kind="stable")
    ordered = index[order]
    place = best(_surprise(ordered[None], group[order][None])[0])
    cut = float(ordered[place] + ordered[place + 1]) / 2
    beyond = index > cut
    hits = int((beyond & group).sum())
    return Separation(
        inputs, sides, index, cut, hits, int(beyond.sum()) - hits, int(group.sum()) - hits
    )


def threshold(space: InputSpace, group: Mask, place: int) -> Separation:
    """The best cut in one given input."""
    x = space.x[place]
    is_high = x[group].mean() > x[~group].mean()
    return along(x if is_high else -x, group, (place,), ("high" if is_high else "low",))


def separate(
    space: InputSpace, group: Mask, keep: Mask, level: float = _LEVEL
) -> Separation | None:
    """Find the fewest inputs that tell a group from the other kept runs, if any do beyond chance.

    A cut in one input is judged by its hypergeometric probability. If it leaves errors, a logistic
    regression takes in inputs and their squares one at a time. Each pays for the search.
    """
    parts = [space.order[(keep & side)[space.order]] for side in (group, ~group)]
    if not space.count or not all(map(len, parts)):
        return None
    rows = np.concatenate([spread(part, _MOST_IN_GROUP) for part in parts])
    labels, x = group[rows], space.x[:, rows]
    smaller = min(labels.sum(), (~labels).sum())
    surprise = _best_cuts(x, labels)
    single = threshold(space, group, best(surprise))
    cuts = 2 * space.count * (1 if single.errors == 0 else smaller)
    evidence = surprise.max() - math.log(cuts)
    found = single
    if single.errors:
        joint, joint_evidence = _logistic(space, rows, group)
        is_better = joint.errors < single.errors or evidence < -math.log(_LEVEL)
        if joint_evidence > evidence and is_better and not joint.is_threshold:
            found, evidence = joint, joint_evidence
    if single.errors and (corner := _corner(space, rows, group, single)):
        # The second cut pays for its own search.
        corner_evidence = surprise.max() + corner[1] - 2 * math.log(cuts)
        is_better = (corner[0].errors, 2) < (found.errors, len(found.inputs))
        if is_better and corner_evidence > surprise.max() - math.log(cuts) + 2:
            found, evidence = corner[0], max(evidence, corner_evidence)
    if evidence > -math.log(_LEVEL):
        return found
    return replace(found, is_sure=False) if evidence > -math.log(level) else None


def _corner(
    space: InputSpace, rows: Rows, group: Mask, first: Separation
) -> tuple[Separation, float] | None:
    """Cut the side of a first cut that is still mixed in a second input."""
    either = first.misses > first.strays
    mixed = rows[(first.index[rows] > first.cut) != either]
    labels = group[mixed]
    if labels.all() or not labels.any():
        return None
    surprise = _best_cuts(space.x[:, mixed], labels)
    place = best(surprise)
    if place == first.inputs[0]:
        return None
    x = space.x[place]
    sign, side = (1, "high") if x[mixed[labels]].mean() > x[mixed[~labels]].mean() else (-1, "low")
    second = sign * x - along(sign * x[mixed], labels, (), ()).cut
    index = (np.maximum if either else np.minimum)(first.index - first.cut, second)
    found = along(index, group, (*first.inputs, place), (*first.sides, side))
    return replace(found, either=either, is_corner=True), float(surprise[place])


def _best_cuts(x: Floats, labels: Mask) -> Floats:
    """The surprise of the best cut in each input."""
    order = np.argsort(x, axis=1)
    return _surprise(np.take_along_axis(x, order, axis=1), labels[order]).max(axis=1)


def _surprise(ordered: Floats, labels: Mask) -> Floats:
    """Minus the log of the hypergeometric probability of each cut in each row."""
    count, members = labels.shape[1], int(labels[0].sum())
    factorial = gammaln(np.arange(1, count + 2))
    before, inside = np.arange(1, count), np.cumsum(labels.astype(np.intp), axis=1)[:, :-1]

    def ways(total: Rows | int, picked: Rows | int) -> Floats:
        return factorial[total] - factorial[picked] - factorial[total - picked]

    surprise = ways(count, members) - ways(before, inside) - ways(count - before, members - inside)
    return np.where(np.diff(ordered, axis=1) > 0, surprise, 0.0)


def _logistic(space: InputSpace, rows: Rows, group: Mask) -> tuple[Separation, float]:
    labels = group[rows].astype(float)
    terms = np.vstack([space.x[:, rows], space.tamed[:, rows] ** 2 - 1])
    cost = math.log(len(terms)) + 0.5 * math.log(len(rows))
    chosen: list[int] = []
    design = np.ones((1, len(rows)))
    weights, loss = _newton(design, labels, np.zeros(1))
    start, fits = loss, []
    while len(chosen) < min(_MOST_INPUTS, len(terms)) and loss > cost / 2:
        chance = expit(weights @ design)
        variance = chance * (1 - chance) + 1e-9
        overlap = (design * variance) @ terms.T
        curvature = (design * variance) @ design.T + _RIDGE * np.eye(len(design))
        new = terms**2 @ variance - (overlap * np.linalg.solve(curvature, overlap)).sum(axis=0)
        scores = (terms @ (labels - chance)) ** 2 / (np.maximum(new, 0) + _RIDGE)
        # A square has long tails that flatter its score, so the best plain input is tried too.
        scores[chosen] = -1.0
        trials = {
            term: _newton(np.vstack([design, terms[term]]), labels, np.append(weights, 0.0))
            for term in (best(scores[: space.count]), best(scores))
        }
        term = min(trials, key=lambda term: trials[term][1] + (term >= space.count))
        chosen.append(term)
        design = np.vstack([design, terms[term]])
        weights, loss = trials[term]
        fits.append((start - loss - cost * len(chosen), weights))
    if not fits:
        return threshold(space, group, 0), -math.inf
    # Once there is a pattern, a further input needs only to beat the best of the useless ones.
    bonus = 0.5 * math.log(len(rows)) - 1
    size = best(np.array([fit[0] + bonus * place for place, fit in enumerate(fits)])) + 1
    evidence, weights = max(fit[0] for fit in fits), fits[size - 1][1]

    index = np.zeros(space.runs)
    parts: dict[int, Floats] = {}
    for term, weight in sorted(zip(chosen, weights[1:], strict=False), key=lambda t: -abs(t[1])):
        place = term % space.count
        part = weight * (space.x[place] if term < space.count else space.tamed[place] ** 2)
        index += part
        parts[place] = parts.get(place, 0.0) + part
    sides = {place: _side(space.x[place, rows], part[rows]) for place, part in parts.items()}
    return along(index / (index.std() or 1.0), group, tuple(sides), tuple(sides.values())), evidence


def _side(x: Floats, part: Floats) -> str:
    """Where in an input its part of the index is high."""
    low, middle, high = part[np.argsort(x)[[len(x) // 20, len(x) // 2, -1 - len(x) // 20]]]
    if (middle - low) * (high - middle) >= 0:
        return "high" if high > low else "low"
    return "middling" if middle > low else "extreme"


def _newton(design: Floats, labels: Floats, weights: Floats) -> tuple[Floats, float]:
    """Fit a logistic regression with a slight ridge; return the weights and the loss."""
    signs, ridge = 1 - 2 * labels, _RIDGE * np.eye(len(design))

    def loss_at(trial: Floats) -> float:
        return float(np.logaddexp(0, signs * (trial @ design)).sum() + _RIDGE / 2 * trial @ trial)

    loss = loss_at(weights)
    for _ in range(25):
        chance = expit(weights @ design)
        slope = design @ (labels - chance) - _RIDGE * weights
        step = np.linalg.solve((design * (chance * (1 - chance))) @ design.T + ridge, slope)
        if step @ slope < 0.02:
            break
        while (after := loss_at(weights + step)) > loss and step @ slope > 1e-6:
            step = step / 2
        weights, loss = weights + step, after
    return weights, loss
