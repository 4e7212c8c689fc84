"""Inputs that follow from one another by an exact linear equation."""

import math
from collections.abc import Iterator

import numpy as np

from robustnb._text import number, quoted
from robustnb.models.condition import quote_name
from robustnb.robustness.checks.study import Study
from robustnb.robustness.finding import Finding
from robustnb.robustness.standardize import Floats, standardize

# The share of an input's variance that an exact equation may leave. Six printed digits of an
# input with a CV of 1 % leave 1e-7.
_EXACT = 3e-7
# In standard deviations: a smaller weight belongs to the rounding.
_NEGLIGIBLE = 2e-3
# Any n runs satisfy an equation in n inputs, so this many runs must be left to confirm one.
_SPARE_RUNS = 3
_MOST_EQUATIONS = 50
_TERMS_SHOWN = 8


def check(study: Study) -> Iterator[Finding]:
    """One finding for each minimal set of inputs with an equation among them."""
    complete = study.space.complete
    if len(study.inputs) < 2 or complete.sum() < 2 + _SPARE_RUNS:
        return
    x = study.space.x if complete.all() else standardize(study.space.x[:, complete].T).z.T
    for places in _circuits(x @ x.T / x.shape[1], x.shape[1] - _SPARE_RUNS):
        columns = [study.inputs[place] for place in places]
        names = tuple(study.names[column] for column in columns)
        values = study.table.values[:, columns][complete]
        equation, left = _equation(names, values)
        yield Finding(
            kind="dependent_inputs",
            variables=names,
            message=(
                f"{quoted(names)} depend on each other exactly: {equation}. No analysis can tell "
                "their effects apart. Leave one of them out, or mark it as a response."
            ),
            severity="medium",
            title=f"{names[left]} follows from other inputs",
            view=(names[left - 1], names[left]),
        )


def _circuits(r: Floats, most: int) -> Iterator[list[int]]:
    """Cholesky's method on the correlation matrix, setting aside each input that adds nothing.

    The inputs kept are independent, so one set aside has a single equation in them, and the
    inputs with a weight in it form a minimal dependent set.
    """
    factor = np.zeros((min(len(r), most), len(r)))
    kept: list[int] = []
    found = 0
    for place in range(len(r)):
        above = factor[: len(kept)]
        new = r[place, place] - above[:, place] @ above[:, place]
        if new > _EXACT:
            if len(kept) < most - 1:
                factor[len(kept)] = (r[place] - above[:, place] @ above) / math.sqrt(new)
                kept.append(place)
            elif len(twins := np.flatnonzero(r[place, :place] ** 2 > 1 - _EXACT)):
                yield [int(twins[0]), place]
        elif r[place, place] > 0 and (found := found + 1) <= _MOST_EQUATIONS:
            weights = np.linalg.solve(above[:, kept], above[:, place])
            yield [*(k for k, w in zip(kept, weights, strict=True) if abs(w) > _NEGLIGIBLE), place]


def _equation(names: tuple[str, ...], values: Floats) -> tuple[str, int]:
    """Write the equation, solved for the input that makes it a plain sum if there is one."""
    z, _, mean, scale = standardize(values)
    null = np.linalg.eigh(z.T @ z)[1][:, 0]
    alone = [j for j in range(len(names)) if (null * null[j] > 0).sum() == 1]
    left = alone[-1] if alone else len(names) - 1
    weights = -(null / null[left]) * (scale[left] / scale)
    offset = -float(weights @ mean)
    terms = [
        (
            weight,
            quote_name(name)
            if number(abs(weight)) == "1"
            else f"{number(abs(weight))} {quote_name(name)}",
        )
        for j, (weight, name) in enumerate(zip(weights.tolist(), names, strict=True))
        if j != left
    ]
    if abs(offset) > 10 * _NEGLIGIBLE * scale[left]:
        terms.append((offset, number(abs(offset), resolution=scale[left])))
    text = " ".join(f"{'+' if sign > 0 else '-'} {term}" for sign, term in terms[:_TERMS_SHOWN])
    text = text.removeprefix("+ ") + (" …" if len(terms) > _TERMS_SHOWN else "")
    return f"{quote_name(names[left])} = {text}", left
