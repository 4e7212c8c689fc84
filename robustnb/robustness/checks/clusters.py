"""Clusters and jumps: a response with two branches, and the inputs that choose between them."""

from collections.abc import Iterator

import numpy as np

from robustnb._text import counted, percent, quoted, with_units
from robustnb.robustness.checks.evidence.branches import Branches
from robustnb.robustness.checks.place import place_words
from robustnb.robustness.checks.study import Study
from robustnb.robustness.finding import Finding

# Two responses show the same event if their smaller branches differ in at most this share of runs.
_SAME_EVENT = 0.2


def check(study: Study) -> Iterator[Finding]:
    """One finding for each event, however many responses show it."""
    found = {c: each for c, each in study.branches.items() if isinstance(each, Branches)}

    def clarity(column: int) -> tuple[bool, float]:
        values = study.values(column)[~study.suspects[column].outliers]
        each = found[column]
        return each.shape != "gap", -round(abs(each.size) / np.ptp(values), 6)

    events: dict[int, list[int]] = {}
    for column in sorted(found, key=clarity):
        group = found[column].group
        for first, others in events.items():
            differing = np.count_nonzero(group != found[first].group)
            if min(differing, study.count - differing) <= _SAME_EVENT * group.sum():
                others.append(column)
                break
        else:
            events[column] = []
    for column, others in events.items():
        yield _finding(study, column, found[column], others)


def _finding(study: Study, column: int, branches: Branches, others: list[int]) -> Finding:
    name, separation = study.names[column], branches.separation
    message = _shape_words(study, column, branches)
    causes: tuple[str, ...] = ()
    if separation:
        inputs = [study.table.columns[each] for each in study.inputs]
        causes = tuple(inputs[place].name for place in separation.inputs)
        place = place_words(separation, study.space, inputs)
        message += f" They lie where {place}"
        message += "." if separation.is_sure else ", though with so few runs that may be chance."
    elif study.inputs:
        message += " No simple rule in the inputs tells them from the others."
    also = tuple(study.names[each] for each in others)
    if also:
        message += f" The same runs stand apart in {quoted(also, 4)}."
    message += " Look for an instability, such as buckling or a change of contact."

    view = (*causes[:1], name)
    trend = study.trends.get(column)
    if not causes and branches.shape == "jump" and trend:
        view = (study.names[study.inputs[next(iter(trend.shares))]], name)
    return Finding(
        kind="clusters",
        variables=(name, *also, *causes),
        message=message,
        severity="medium" if branches.shape == "valley" else "high",
        title=f"Jump in {name}" if branches.shape == "jump" else f"Two branches in {name}",
        view=view,
        runs=study.numbers(branches.group),
    )


def _shape_words(study: Study, column: int, branches: Branches) -> str:
    name, values, group = study.names[column], study.values(column), branches.group
    rest = ~group & ~study.suspects[column].outliers
    count = int(group.sum())
    share = f"{count:,} of {counted(study.count, 'run')} ({percent(count / study.count)})"
    if branches.shape in ("gap", "valley"):
        small, large = (
            study.amount(column, float(np.median(values[side])), resolution=abs(branches.size))
            for side in (group, rest)
        )
        between = "none" if branches.shape == "gap" else "few"
        return (
            f"'{name}' falls into two groups with {between} between: {share} lie around {small}, "
            f"the others around {large}."
        )
    size = with_units(abs(branches.size), study.table.columns[column].units, 2)
    if branches.separation:
        return f"'{name}' jumps {'up' if branches.size > 0 else 'down'} by about {size} in {share}."
    side = "above" if branches.size > 0 else "below"
    return f"'{name}' has two branches: {share} lie about {size} {side} the trend of the others."
