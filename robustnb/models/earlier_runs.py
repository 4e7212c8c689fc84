"""Which runs of a sample set are made, and which of its responses may stay beside the new ones."""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from robustnb._text import counted, quoted
from robustnb.errors import InputError, unknown_name
from robustnb.models.fingerprint import Fingerprint, stored_fingerprint
from robustnb.samples.sample_set import OK, PENDING, Quantity, quantities, run_status

_CHOICES = ("auto", "pending", "failed", "all")


@dataclass(frozen=True)
class Plan:
    """``todo`` marks the runs to make, and ``kept`` holds the responses of the others.

    ``same_model`` is whether those are known to come from the model at hand.
    """

    todo: NDArray[np.bool_]
    kept: dict[str, Quantity] = field(default_factory=dict)
    same_model: bool = True
    doubts: tuple[str, ...] = ()


def plan_runs(samples: xr.Dataset, rerun: str, fingerprint: Fingerprint) -> Plan:
    """Decide by the ``rerun=`` option of ``evaluate``."""
    if not isinstance(rerun, str) or rerun not in _CHOICES:
        raise unknown_name(rerun, _CHOICES, "rerun option")
    status = run_status(samples)
    pending = status == PENDING
    # With nothing left to finish, the call can only ask for this model's own responses. No
    # fingerprint could prove that the old ones are the same: the inputs may have been edited.
    if rerun == "all" or (rerun == "auto" and not pending.any()):
        return Plan(np.ones(len(status), dtype=bool))
    todo = status != OK if rerun == "failed" else pending
    responses = quantities(samples, "response")
    finished = int((status == OK).sum())
    if not finished or not responses:
        # Nothing tells which model failed before, so by default this one gets every run.
        return Plan(todo | (status == OK) | (rerun == "auto"))

    made = {name: r for name, r in responses.items() if stored_fingerprint(r)}
    marks = {str(stored_fingerprint(response)) for response in made.values()}
    same_model = bool(marks) and all(map(fingerprint.matches, marks))
    earlier = counted(finished, "finished run")
    if marks and not same_model and rerun == "auto":
        raise InputError(
            f"This sample set holds {earlier} of another model, or of this one before its code "
            "or its values were changed. Pass rerun='all' to make every run with this model, or "
            "rerun='pending' to keep the finished runs if the change does not affect them."
        )
    doubts = []
    if not same_model:
        source = "another model, or another version of it" if marks else "an unknown model"
        doubts.append(
            f"The responses of {earlier} are kept from {source}. "
            "If this model would give other values, evaluate with rerun='all'."
        )
    if not made or not todo.any():
        return Plan(todo, responses, same_model, tuple(doubts))
    if added := [name for name in responses if name not in made]:
        doubts.append(
            f"Left out, since the model does not give values for the new runs: {quoted(added)}. "
            "Work them out again from the result."
        )
    return Plan(todo, made, same_model, tuple(doubts))
