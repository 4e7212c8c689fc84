"""Sampled inputs that do not follow the distributions or correlations that were asked for."""

from collections.abc import Iterator

import numpy as np

from robustnb._text import counted, listing, quoted
from robustnb.robustness.checks.study import Study
from robustnb.robustness.finding import Finding
from robustnb.robustness.target_check import check_inputs

# A correct sample raises a false alarm once in 200 studies.
_CONFIDENCE = 0.995
_FEWEST_RUNS = 3


def check(study: Study) -> Iterator[Finding]:
    """Failed runs count too, since they were drawn like the others."""
    if len(study.status) < _FEWEST_RUNS or not any(t.std > 0 for t in study.targets.values()):
        return
    result = check_inputs(study.all_runs, confidence=_CONFIDENCE)
    names = result["variable"].values.tolist()
    distance = np.nan_to_num(result["ks_distance"].values).round(9)
    misfits = np.flatnonzero(~result["matches"].values).tolist()
    if misfits := sorted(misfits, key=lambda place: (-distance[place], names[place])):
        worst, name = result.isel(variable=misfits[0]), names[misfits[0]]
        mean, target_mean, std, target_std = (
            study.amount(study.table.position(name), float(worst[key]))
            for key in ("mean", "target_mean", "std", "target_std")
        )
        message = (
            f"'{name}' does not follow its target distribution: its mean is {mean} for "
            f"{target_mean}, and its standard deviation {std} for {target_std}."
        )
        if outside := int(worst["outside"]):
            message += f" It has {counted(outside, 'value')} that the target cannot take."
        if misfits[1:]:
            message += f" The same goes for {quoted([names[place] for place in misfits[1:]], 4)}."
        message += " If runs were filtered or edited, the results no longer stand for the inputs."
        variables = tuple(names[place] for place in misfits)
        yield Finding(
            "target_mismatch", variables, message, "medium", f"{name} off target", (name,)
        )

    got, wanted = result["correlation"].values, result["target_correlation"].values
    missed = np.argwhere(np.triu(~result["correlation_matches"].values & (wanted != 0), 1))
    if pairs := sorted((*sorted((names[i], names[j])), got[i, j], wanted[i, j]) for i, j in missed):
        words = listing((f"'{x}' with '{y}' ({r:.2f} for {aim:.2f})" for x, y, r, aim in pairs), 3)
        yield Finding(
            kind="target_mismatch",
            variables=tuple(dict.fromkeys(name for pair in pairs for name in pair[:2])),
            message=f"The runs miss the wanted correlation of {words}.",
            severity="medium",
            title="Wanted correlation missed",
            view=pairs[0][:2],
        )
