"""Groups in a response that merely mirror the levels of a discrete input."""

from collections.abc import Iterator

from robustnb._text import quoted
from robustnb.robustness.checks.evidence.branches import Levels
from robustnb.robustness.checks.study import Study
from robustnb.robustness.finding import Finding

# From this share of the variance on, the levels show as humps even where no gap parts them.
_DOMINANT = 0.75
# An input with less than this fraction of the main one's effect is not worth naming beside it.
_MINOR = 0.2


def check(study: Study) -> Iterator[Finding]:
    """One finding for each set of inputs whose levels show in the responses."""
    by_cause: dict[tuple[str, ...], list[str]] = {}
    for column, found in study.branches.items():
        places: tuple[int, ...] = found.inputs if isinstance(found, Levels) else ()
        trend = study.trends.get(column)
        if found is None and trend:
            places = tuple(
                place
                for place, share in trend.shares.items()
                if share >= _DOMINANT and study.space.discrete[place]
            )
        if trend and len(places) > 1:
            shares = [trend.shares.get(place, 0.0) for place in places]
            pairs = zip(places, shares, strict=True)
            places = tuple(place for place, share in pairs if share >= _MINOR * max(shares))
        if places:
            causes = tuple(study.names[study.inputs[place]] for place in places)
            by_cause.setdefault(causes, []).append(study.names[column])
    for causes, responses in by_cause.items():
        yield Finding(
            kind="levels",
            variables=(*responses, *causes),
            message=(
                f"{quoted(responses, 4)} {'falls' if len(responses) == 1 else 'fall'} into groups "
                f"because {quoted(causes)} {'takes' if len(causes) == 1 else 'take'} only a few "
                "values. That comes from the choice of inputs and is no sign of an instability."
            ),
            severity="low",
            title=f"Levels from {causes[0]}",
            view=(causes[0], responses[0]),
        )
