"""Which modes of the random fields matter for a response, and a study with only those."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from robustnb._text import percent, quoted
from robustnb.errors import InputError, unknown_name, warn
from robustnb.fields.effects import effects, lack_of_runs
from robustnb.probability.arguments import real
from robustnb.probability.inputs import Inputs, as_inputs
from robustnb.samples.run_table import run_table
from robustnb.samples.sample_set import Quantity, quantities
from robustnb.samples.stored_fields import stored_fields

# What the fit leaves unexplained may lie in any mode, so more than a tenth is a doubt.
_ENOUGH_EXPLAINED = 0.9


def rank_modes(runs: xr.Dataset, response: str | None = None) -> xr.Dataset:
    """Each mode's ``share`` of the variance of a response, over ``input``, the largest first.

    The shares come from a fit with a parabola in each input, whose adjusted R² is the attribute
    ``explained``. The points of a curve count by their variances. ``response`` may be left out
    if there is only one.

    >>> import numpy as np, robustnb as rn
    >>> inputs = {"t": rn.RandomField(np.linspace(0, 1, 51), length=1, modes=4)}
    >>> runs = rn.evaluate(lambda t: t[:25].sum() - t[26:].sum(), rn.sample(inputs, 30, rng=1))
    >>> rn.rank_modes(runs)["input"].values.tolist()[:2]
    ['t_mode2', 't_mode4']
    """
    chosen, table = _response(runs, response), run_table(runs, purpose="A ranking of modes")
    owners = {
        each: (name, mode)
        for name, field in stored_fields(runs).items()
        for mode, each in enumerate(field._names(name), 1)
    }
    if not owners:
        raise InputError(
            "These runs have no random field. Sample inputs that hold an rn.RandomField, or rank "
            "other inputs with rn.mop."
        )
    if lack := lack_of_runs(table):
        raise InputError(lack)
    y = chosen.values[table.usable].reshape(len(table.values), -1)
    found = effects(table, y)
    if not (varies := ~np.isnan(found.explained)).any():
        raise InputError(f"'{chosen.name}' is the same in every run. Choose another response.")
    weights = (y[:, varies] / np.abs(y).max()).var(axis=0)
    shares = np.average(found.shares[:, varies], axis=1, weights=weights)
    explained = float(np.average(found.explained[varies], weights=weights))

    notes = [note for note in table.notes if not note.startswith("Curves")]
    if explained < _ENOUGH_EXPLAINED:
        notes.append(
            f"{'Straight lines' if found.is_linear else 'Parabolas'} in the inputs explain only "
            f"{percent(explained)} of the variance of '{chosen.name}', and the rest may come from "
            "modes that seem weak. Make more runs, rank with rn.sobol, or keep all modes."
        )
    order = [i for i in np.argsort(-shares, kind="stable") if found.names[i] in owners]
    names = [found.names[i] for i in order]
    coords = {
        "input": names,
        "field": ("input", [owners[name][0] for name in names]),
        "mode": ("input", [owners[name][1] for name in names]),
    }
    warn(*notes)
    attrs = {"response": chosen.name, "explained": explained, "warnings": notes}
    return xr.Dataset({"share": ("input", shares[order])}, coords, attrs)


def reduce_modes(
    inputs: Mapping[str, Any], runs: xr.Dataset, response: str | None = None, *, lost: float = 0.01
) -> Inputs:
    """Fix the weakest modes of ``rank_modes`` at 0, and keep all other inputs as they are.

    The fixed modes together have no more than the share ``lost`` of the response's variance. For a
    nearly linear response, beta then comes out too high by half that share.

    >>> import numpy as np, robustnb as rn
    >>> inputs = {"t": rn.RandomField(np.linspace(0, 1, 51), length=1, modes=4)}
    >>> runs = rn.evaluate(lambda t: t.mean(), rn.sample(inputs, 30, rng=1))
    >>> rn.reduce_modes(inputs, runs).random_names
    ('t_mode1',)
    """
    inputs = as_inputs(inputs)
    if not 0 <= real("lost", lost) < 1:
        raise InputError(f"lost must be a share from 0 to below 1, not {lost}. Write 1 % as 0.01.")
    weakest = rank_modes(runs, response)["share"][::-1]
    sampled = stored_fields(runs)
    if others := [name for name, each in sampled.items() if inputs.fields.get(name) != each]:
        raise InputError(
            f"The runs were made with another field {quoted(others)} than these inputs hold, so "
            "their modes do not match. Pass the inputs that were sampled."
        )
    fixed = set(weakest["input"].values[np.cumsum(weakest.values) <= lost].tolist())
    kept = [name for name in inputs.random_names if name not in fixed]
    if not kept:
        raise InputError("No mode has a clear effect in these runs. Make more runs, or keep all.")
    return inputs.subset(kept)


def _response(runs: xr.Dataset, name: str | None) -> Quantity:
    responses = quantities(runs, "response")
    if not responses:
        raise InputError("These runs have no responses yet. Run the model with rn.evaluate.")
    if name is None and len(responses) > 1:
        raise InputError(f"The runs have the responses {quoted(responses)}. Name one in response=.")
    if name is not None and name not in responses:
        raise unknown_name(name, responses, "response")
    return responses[next(iter(responses)) if name is None else name]
