"""Whether the same inputs are important in several studies, such as phases of a design."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from robustnb._text import html_table, quoted
from robustnb.errors import InputError, warn
from robustnb.robustness.importance import Strengths, input_strengths, study_table
from robustnb.robustness.ranking import check_threshold
from robustnb.robustness.standardize import BOUNDS, Floats, check_confidence

_SENTENCES = {
    "stable": "Important in every study",
    "changed": "Changed in importance",
    "borderline": "Above the threshold in some studies only, which chance may explain",
    "incomplete": "Not varied in every study",
}


@dataclass(frozen=True, repr=False)
class StudyComparison:
    """``important`` lists each study's important inputs, strongest first.

    ``table`` holds ``strength``, its ``interval`` and ``important`` over ``study`` and ``input``,
    and the ``verdict`` over ``input``. ``stable`` and ``changed`` name the inputs so judged.
    """

    table: xr.Dataset
    important: Mapping[str, tuple[str, ...]]
    stable: tuple[str, ...]
    changed: tuple[str, ...]
    message: str
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return self.message

    def _repr_html_(self) -> str:
        table = self.table.transpose("input", ...)
        rows = [
            [name, *map(_cell, values, bounds), verdict]
            for name, values, bounds, verdict in zip(
                *(table[key].values for key in ("input", "strength", "interval", "verdict")),
                strict=True,
            )
            if verdict != "unimportant"
        ]
        header = ["Input", *self.important, "Verdict"]
        return html_table(header, rows, caption=self.message, notes=self.warnings)


def compare_studies(
    studies: Mapping[str, xr.Dataset], *, threshold: float = 0.5, confidence: float = 0.95
) -> StudyComparison:
    """Compare the important inputs of named studies, as ``rn.important_inputs`` finds them.

    Each input gets a verdict:

    - "stable": important in every study; "unimportant": in none;
    - "changed": important in some, and its intervals in two studies do not overlap;
    - "borderline": important in some, but the intervals overlap, so it may be chance;
    - "incomplete": not varied in every study, and not seen to change.

    >>> import robustnb as rn
    >>> inputs = rn.Inputs({name: rn.Normal(mean=0, std=1) for name in "abc"})
    >>> points = rn.sample(inputs, 100, rng=1)
    >>> concept = rn.evaluate(rn.Formula({"y": "a + b"}), points)
    >>> final = rn.evaluate(rn.Formula({"y": "a"}), points)
    >>> rn.compare_studies({"concept": concept, "final": final})
    Important in every study: 'a'. Changed in importance: 'b'.
    """
    check_threshold(threshold)
    check_confidence(confidence)
    if isinstance(studies, xr.Dataset) or not isinstance(studies, Mapping) or len(studies) < 2:
        raise InputError(
            "A comparison needs two or more studies by name, as in "
            "rn.compare_studies({'concept': runs_1, 'final': runs_2})."
        )
    found: dict[str, Strengths] = {}
    notes: list[str] = []
    for study, runs in studies.items():
        try:
            table = study_table(runs)
        except InputError as error:
            raise InputError(f"Study '{study}': {error}") from error
        found[study] = input_strengths(table, confidence)
        notes += [f"Study '{study}': {note}" for note in table.notes]

    every = dict.fromkeys(name for each in found.values() for name in each.names)
    places = {name: place for place, name in enumerate(every)}
    names = np.array(list(places))
    strength = np.full((len(found), len(names)), np.nan)
    bounds = np.full((*strength.shape, 2), np.nan)
    for row, each in enumerate(found.values()):
        columns = [places[name] for name in each.names]
        strength[row, columns], bounds[row, columns] = each.value, each.bounds
    important = strength >= threshold
    verdicts = _verdicts(strength, bounds, important)
    if not np.any(np.sum(~np.isnan(strength), axis=0) > 1):
        notes.append("The studies have no varied input in common. Check the names of the inputs.")

    groups = {verdict: tuple(names[verdicts == verdict].tolist()) for verdict in _SENTENCES}
    parts = [f"{text}: {quoted(groups[key])}." for key, text in _SENTENCES.items() if groups[key]]
    warn(*notes)
    cell = ("study", "input")
    return StudyComparison(
        table=xr.Dataset(
            {
                "strength": (cell, strength),
                "interval": ((*cell, "bound"), bounds),
                "important": (cell, important),
                "verdict": ("input", verdicts),
            },
            {"study": list(found), "input": names, "bound": BOUNDS},
            {"threshold": threshold, "confidence": confidence},
        ),
        important={study: tuple(each.reaching(threshold)) for study, each in found.items()},
        stable=groups["stable"],
        changed=groups["changed"],
        message=" ".join(parts) or f"No input reaches the threshold {threshold:g} in any study.",
        warnings=tuple(notes),
    )


def _verdicts(strength: Floats, bounds: Floats, important: NDArray[np.bool_]) -> NDArray[np.str_]:
    varied = ~np.isnan(strength)
    mixed = important.any(axis=0) & (varied & ~important).any(axis=0)
    apart = np.fmax.reduce(bounds[..., 0]) > np.fmin.reduce(bounds[..., 1])
    partly_varied = varied.any(axis=0) & ~varied.all(axis=0)
    cases = [important.all(axis=0), mixed & apart, mixed, partly_varied]
    return np.select(cases, list(_SENTENCES), "unimportant")


def _cell(value: float, bounds: Floats) -> str:
    return "not varied" if np.isnan(value) else f"{value:.2f} ({bounds[0]:.2f} to {bounds[1]:.2f})"
