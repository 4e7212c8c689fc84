"""Bands: inputs that correlate with several responses, and so show as stripes in the matrix."""

from collections.abc import Iterator

from robustnb._text import counted, listing, quoted
from robustnb.robustness.checks.study import Study
from robustnb.robustness.finding import Finding


def check(study: Study) -> Iterator[Finding]:
    """One finding for all bands, the widest first."""
    reached: dict[str, list[str]] = {}
    for link in study.links:
        reached.setdefault(study.names[link.x], []).append(study.names[link.y])
    bands = sorted((x for x in reached if len(reached[x]) > 1), key=lambda x: -len(reached[x]))
    if not bands:
        return
    widest = reached[bands[0]]
    message = (
        f"'{bands[0]}' correlates (|r| ≥ 0.5) with {len(widest):,} of "
        f"{counted(len(study.responses), 'response')}: {quoted(widest, 4)}."
    )
    if bands[1:]:
        others = listing((f"'{x}' (with {len(reached[x]):,})" for x in bands[1:]), 5)
        message += f" So {'does' if len(bands) == 2 else 'do'} {others}."
    message += " Less scatter in such an input steadies several responses at once."
    yield Finding(
        kind="band",
        variables=(*dict.fromkeys(y for x in bands for y in reached[x]), *bands),
        message=message,
        severity="low",
        title=f"{listing(bands, 3)} {'acts' if len(bands) == 1 else 'act'} on several responses",
        view=(bands[0], widest[0]),
    )
