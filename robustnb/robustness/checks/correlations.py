"""Correlations: which inputs drive each response, in a straight line or otherwise."""

from collections.abc import Iterator

from robustnb._text import listing, percent, quoted
from robustnb.robustness.checks.links import CONSPICUOUS, WORTH_A_LOOK, Link
from robustnb.robustness.checks.study import Study
from robustnb.robustness.finding import Finding

# With more responses than this, those with the same strongest input share a finding.
_SINGLY = 4
# A curve must explain this much more of the variance than a straight line to be worth a word.
_BEYOND_A_LINE = 0.2


def check(study: Study) -> Iterator[Finding]:
    """Name each response's drivers, then the dependences that Pearson's r misses."""
    by_response: dict[int, list[Link]] = {}
    for link in study.links:
        by_response.setdefault(link.y, []).append(link)
    groups: dict[int, list[list[Link]]] = {}
    for y, links in by_response.items():
        groups.setdefault(links[0].x if len(by_response) > _SINGLY else y, []).append(links)
    yield from _curved(study)
    for group in groups.values():
        yield _straight(study, group)


def _straight(study: Study, group: list[list[Link]]) -> Finding:
    names, top = study.names, group[0][0]
    strongest = f"r = {top.r:.2f}, 95 % interval {top.low:.2f} to {top.high:.2f}"
    responses = [names[links[0].y] for links in group]
    others = [link for links in group for link in links[1:]]
    if len(group) == 1:
        title = f"{names[top.x]} drives {responses[0]}"
        message = f"'{responses[0]}' {'rises' if top.r > 0 else 'falls'} with '{names[top.x]}'"
        message += f" ({strongest})."
        if others:
            more = listing((f"'{names[link.x]}' ({link.r:.2f})" for link in others), 4)
            message += f" It also correlates with {more}."
    else:
        title = f"{names[top.x]} drives {len(group):,} responses"
        more = listing((f"'{names[each[0].y]}' ({each[0].r:.2f})" for each in group[1:]), 3)
        message = (
            f"'{names[top.x]}' is the strongest input for '{responses[0]}' ({strongest}), "
            f"and for {more}."
        )
        if others:
            also = dict.fromkeys(names[link.x] for link in others)
            message += f" Some of these also correlate with {quoted(also, 3)}."
    return Finding(
        kind="correlation",
        variables=(*responses, *dict.fromkeys(names[link.x] for link in (top, *others))),
        message=message + study.aside(),
        severity="medium" if abs(top.r) >= CONSPICUOUS else "low",
        title=title,
        view=(names[top.x], responses[0]),
    )


def _curved(study: Study) -> Iterator[Finding]:
    if study.correlation is None:
        return
    r = study.correlation["r"].values
    by_cause: dict[tuple[int, ...], list[tuple[float, int]]] = {}
    for y, trend in study.trends.items():
        for places, share in trend.effects.items():
            causes = tuple(study.inputs[place] for place in places)
            straight = max(abs(r[y, x]) for x in causes)
            is_missed = straight < WORTH_A_LOOK and share >= straight**2 + _BEYOND_A_LINE
            if is_missed and share >= WORTH_A_LOOK**2 and len(causes) <= 2:
                by_cause.setdefault(causes, []).append((share, y))
    for causes, found in by_cause.items():
        found.sort(key=lambda pair: -round(pair[0], 6))
        share, y = found[0]
        inputs, responses = [study.names[x] for x in causes], [study.names[y] for _, y in found]
        how = "along a curve, which explains" if len(causes) == 1 else "together, which explain"
        message = (
            f"'{responses[0]}' depends on {quoted(inputs)} {how} about {percent(share)} of its "
            f"variance. Pearson's r misses that (r = {listing(f'{r[y, x]:.2f}' for x in causes)})."
        )
        if responses[1:]:
            message += f" The same goes for {quoted(responses[1:], 4)}."
        yield Finding(
            kind="correlation",
            variables=(*responses, *inputs),
            message=message,
            severity="medium" if share >= CONSPICUOUS**2 else "low",
            title=f"{responses[0]} is non-linear in {listing(inputs)}",
            view=(inputs[0], responses[0]),
        )
