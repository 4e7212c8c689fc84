"""The ranking of the families and the statistics of the chosen one, as HTML and as a table."""

import math

import pandas as pd

from robustnb._text import number, percent
from robustnb.probability.distribution import Distribution
from robustnb.probability.fitting.result import Fits
from robustnb.widgets.distribution_fit.chosen_fit import LEVEL, TAILS, ChosenFit
from robustnb.widgets.parts.browser import button, clipped, prose

_TESTS = {"ad": "Anderson-Darling", "ks": "Kolmogorov-Smirnov", "chi2": "Chi-square"}
_HEADS = {
    "family": "",
    "ΔAIC": "How much worse than the best. Below 4, the data cannot tell them apart",
    "p (AD)": "Anderson-Darling test, which looks at the tails. At 0.05 or less it rejects",
    "p (KS)": "Kolmogorov-Smirnov test, which looks at the middle",
    "0.1 %": "The value that 1 in 1,000 falls below",
    "99.9 %": "The value that 1 in 1,000 exceeds",
}


def ranking_html(chosen: ChosenFit) -> str:
    """One button for each family that was fitted, and the reason for each that was not."""
    fits = chosen.fits
    table = fits.table.to_dataframe()
    scatter = 3 * _scatter(fits.best)
    rows, widths = [], [len(head) for head in _HEADS]
    for name, row in table.iterrows():
        if name not in fits:
            cells = f"<span>{name}</span>{clipped(row['note'])}"
            rows.append(f'<div class="rn-family rn-unfitted">{cells}</div>')
            continue
        behind = row["aic"] - table["aic"].iloc[0]
        texts = [
            f"{name}{' ⚠' * bool(row['note'])}",
            f"{behind:z.1f}" if behind < 1000 else number(behind, 3),
            *(_p_value(row[key]) for key in ("ad_p", "ks_p")),
            *(number(end, 3, resolution=scatter) for end in fits[name].ppf(TAILS)),
        ]
        widths = [max(width, len(text)) for width, text in zip(widths, texts, strict=True)]
        cells = "".join(f"<span>{_marked(text)}</span>" for text in texts)
        rows.append(
            button(name, cells, style="rn-family", pressed=name == chosen.family, title=row["note"])
        )
    heads = "".join(f'<span title="{hint}">{head}</span>' for head, hint in _HEADS.items())
    # Each row is a grid of its own, so all are told how wide their columns are.
    columns = " ".join(f"minmax({width - 0.8}ch, {width}fr)" for width in widths[1:])
    return (
        "<h4>Ranking<small>click a family; ✕ marks a test that rejects it</small></h4>"
        f'<div class="rn-families" style="--rn-columns: {columns}">'
        f'<div class="rn-family rn-heads">{heads}</div>{"".join(rows)}</div>'
    )


def statistics_html(chosen: ChosenFit, distribution: Distribution) -> str:
    """The fit with its intervals and p-values, beside the distribution that was set by hand."""
    scatter = _scatter(chosen.optimum)
    by_hand = distribution is not chosen.optimum

    def column(member: Distribution) -> list[str]:
        found = chosen.goodness(member)
        moments = (member.mean, member.std, *member.ppf(TAILS))
        return [
            number(moments[0], resolution=scatter),
            number(moments[1], 3),
            *(number(value, 3, resolution=3 * scatter) for value in moments[2:]),
            number(found.log_likelihood, resolution=0.1),
            *(number(getattr(found, key), 3) for key in _TESTS),
        ]

    names = ["Mean", "Std", *(f"{percent(p)} quantile" for p in TAILS)]
    names += ["Log-likelihood", *_TESTS.values()]
    doubts = ["", "", *(interval_text(chosen, p, 3 * scatter) for p in TAILS), ""]
    doubts += [f"p = {_p_value(float(chosen.row[f'{key}_p']))}" for key in _TESTS]
    moved = column(distribution) if by_hand else [""] * len(names)
    rows = "".join(
        f"<tr><th>{clipped(name)}</th><td>{fit}</td><td><small>{_marked(doubt)}</small></td>"
        f"<td><b>{hand}</b></td></tr>"
        for name, fit, doubt, hand in zip(names, column(chosen.optimum), doubts, moved, strict=True)
    )
    units = f"values in {distribution.units}" if distribution.units else ""
    heads = (units, "fitted", "95 % interval", "by hand" * by_hand)
    note = str(chosen.row["note"].item())
    return (
        f'<table><tr class="rn-heads">{"".join(f"<td>{clipped(h)}</td>" for h in heads)}</tr>{rows}'
        "</table>" + (f'<p class="rn-muted">⚠ {prose(note)}</p>' if note else "")
    )


def interval_text(chosen: ChosenFit, key: str | float, resolution: float) -> str:
    """The interval of a parameter or a quantile; empty if it has none."""
    if key not in chosen.intervals:
        return ""
    low, high = chosen.intervals[key]
    ends = (number(end, 3, resolution=min(resolution, high - low)) for end in (low, high))
    return " to ".join(ends).replace("inf", "∞")


def ranking_table(fits: Fits, variable: str) -> pd.DataFrame:
    """The ranking with each family's parameters and tail quantiles, for a CSV file."""
    members = {
        name: {f"quantile {p}": fits[name].ppf(p) for p in TAILS}
        | {key: v for key, v in fits[name].parameters.items() if isinstance(v, int | float)}
        for name in fits
    }
    table = fits.table.to_dataframe().join(pd.DataFrame(members).T).reset_index()
    table.insert(0, "variable", variable)
    return table


def _scatter(distribution: Distribution) -> float:
    """Like the standard deviation, but finite for the heaviest tails too."""
    low, high = distribution.ppf([0.16, 0.84])
    return float(high - low) / 2


def _p_value(p: float) -> str:
    if math.isnan(p):
        return "n/a"
    return f"{p:.3f} ✕" if p <= LEVEL else f"{p:.2f}"


def _marked(text: str) -> str:
    return text.replace("✕", '<b class="rn-limit">✕</b>')
