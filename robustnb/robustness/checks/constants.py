"""Variables that are the same in every run."""

from collections.abc import Iterator

import numpy as np

from robustnb._text import listing
from robustnb.robustness.checks.study import Study
from robustnb.robustness.finding import Finding


def check(study: Study) -> Iterator[Finding]:
    """An input that was declared a constant is no news."""
    if study.count < 2:
        return
    columns = sorted(np.flatnonzero(study.table.is_constant).tolist(), key=study.names.__getitem__)
    for is_input, role in ((False, "response"), (True, "input")):
        found = [
            column
            for column in columns
            if study.table.is_input[column] == is_input
            and len(study.ordered(column))
            and not ((target := study.targets.get(study.names[column])) and target.std == 0)
        ]
        if not found:
            continue
        names = tuple(study.names[column] for column in found)
        values = (f"'{study.names[c]}' ({study.amount(c, study.ordered(c)[0])})" for c in found)
        message = (
            f"{listing(values, 4)} {'is' if len(found) == 1 else 'are'} the same in every run. "
        )
        if is_input:
            message += "The study says nothing about the effect of such an input."
        else:
            message += "Check that the inputs reach the model, and that enough digits are written."
        yield Finding(
            kind="constant",
            variables=names,
            message=message,
            severity="medium" if not is_input and not study.responses else "low",
            title=f"Constant {role}{'s' if names[1:] else ''}",
            view=names[:1],
        )
