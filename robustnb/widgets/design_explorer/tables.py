"""A design in words, beside the two optima, and as a card for each limited response."""

import math
from collections.abc import Mapping
from html import escape

import numpy as np

from robustnb._text import number, percent, with_units
from robustnb.models.condition import Condition
from robustnb.optimization.landscape import Landscape, Outlook
from robustnb.plots.design_map import title
from robustnb.plots.design_scatter import Gauge
from robustnb.widgets.parts.browser import button, clipped, prose
from robustnb.widgets.parts.histogram_card import histogram_card

_OPEN = 10  # If the ends of an interval are this far apart, the estimate itself says nothing.
_NEGLIGIBLE = 1e-9


def chance(pf: float, low: float, high: float) -> str:
    """
    >>> chance(0.51, 0.48, 0.54), chance(1e-3, 8e-4, 1.3e-3), chance(0.01, 0, 0.2), chance(0, 0, 0)
    ('about 51 %', 'about 0.1 %', 'up to 20 %', 'none seen')
    """
    if high < _NEGLIGIBLE:
        return "none seen" if high == 0 else "under 1e-9"
    if high > _OPEN * low:
        return f"up to {_share(high)}"
    return f"about {_share(pf)}" if high < 3 * low else f"{_share(low)} to {_share(high)}"


def _share(pf: float, digits: int = 2) -> str:
    if pf < 1e-4:
        return number(pf, digits)
    return percent(float(f"{pf:.2g}")) if digits == 2 else f"{number(100 * pf, digits)} %"


def _interval(low: float, high: float) -> str:
    """
    >>> _interval(0.028, 0.04), _interval(0.00131, 0.00134)
    ('2.8 % to 4 %', '0.131 % to 0.134 %')
    """
    digits = 3 if _share(low) == _share(high) else 2
    return f"{_share(low, digits)} to {_share(high, digits)}"


def any_limit(landscape: Landscape, outlook: Outlook) -> tuple[float, float, float]:
    """The probability and its interval; for the optimum those of its check on the true model."""
    optimum = landscape.optimum
    check = optimum.check
    if check and not math.isnan(check.pf) and outlook.design.tolist() == [*optimum.design.values()]:
        return check.pf, *check.interval
    return outlook.pf[-1], outlook.low[-1], outlook.high[-1]


def sentence(landscape: Landscape, name: str, now: Outlook, nominal: Outlook | None) -> str:
    criteria, parts = landscape.criteria, []
    if criteria.objective is not None:
        units = landscape.model.units.get(criteria.title, "")
        parts.append(f"{criteria.title} is {with_units(now.objective, units)}")
        if nominal is not None and nominal is not now and nominal.objective > 0:
            change = now.objective / nominal.objective - 1
            side = "above" if change >= 0 else "below"
            parts[0] += f", {percent(abs(change))} {side} the nominal optimum's"
    if criteria.limits:
        share = chance(*any_limit(landscape, now))
        parts.append(
            "no part was seen to fail" if share == "none seen" else f"{share} of parts fail"
        )
        if len(criteria.limits) > 1 and now.pf[-1] > _NEGLIGIBLE:
            parts[-1] += f", most often by {criteria.texts[int(np.argmax(now.pf[:-1]))]}"
    return f"At {name}, {', and '.join(parts)}."


def comparison(landscape: Landscape, outlooks: Mapping[str, Outlook]) -> str:
    """A column for each design. The heads of the optima are buttons under their own names."""
    *optima, _ = outlooks
    heads = [button(name, name.capitalize(), title="Go to this design") for name in optima]
    space, shown = landscape.space, list(outlooks.values())
    rows = {
        title(landscape, place): [number(each.design[place], resolution=span) for each in shown]
        for place, span in enumerate((space.upper - space.lower) / 10)
    }
    if landscape.criteria.objective is not None:
        rows[f"objective: {landscape.criteria.title}"] = [number(each.objective) for each in shown]
    if landscape.criteria.limits:
        found = [any_limit(landscape, each) for each in shown]
        rows["parts that fail"] = [chance(*each).replace("about", "≈") for each in found]
        rows["95 % interval"] = [_interval(low, high) for _, low, high in found]
    lines = "".join(
        f"<tr><td>{escape(name)}</td><td>{'</td><td>'.join(map(prose, cells))}</td></tr>"
        for name, cells in rows.items()
    )
    head = "</th><th>".join(["", *heads, "This design"])
    return f"<table><tr><th>{head}</th></tr>{lines}</table>"


def card(landscape: Landscape, gauge: Gauge, now: Outlook, nominal: Outlook | None) -> str:
    values = gauge.values(now)
    if not np.isfinite(values).any():
        return f'<div class="rn-card"><b>{escape(gauge.name)}</b><p>No answer here.</p></div>'
    moments = float(np.nanmean(values)), float(np.nanstd(values)), math.nan
    verdicts = "".join(
        f'<span class="rn-card-foot">{clipped(_short(landscape.criteria.limits[place]))}'
        f"<b>{prose(chance(now.pf[place], now.low[place], now.high[place]))}</b></span>"
        for place in gauge.limits
    )
    picture = histogram_card(*gauge.plot(now, nominal), *moments, axis=True)
    return f'<div class="rn-card">{picture}{verdicts}</div>'


def _short(limit: Condition) -> str:
    """A limit without the name that the card already has."""
    return f"{limit.simple[1]} {number(limit.simple[2], 6)}" if limit.simple else "broken"
