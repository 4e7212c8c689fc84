"""The first- and second-order moment method."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
import xarray as xr

from robustnb._text import counted, number, quoted
from robustnb.errors import InputError, collect_warnings, unknown_name, warn
from robustnb.models.arguments import Arguments
from robustnb.models.journal.options import JournalOption
from robustnb.models.model import as_model
from robustnb.models.progress import Progress
from robustnb.moments.effects import Effects, effects, negligible
from robustnb.moments.limits import comparisons
from robustnb.moments.probabilities import probabilities
from robustnb.moments.quadratic import Quadratic
from robustnb.moments.result import MomentResult
from robustnb.moments.runs import MOST_VALUES, run_stencil
from robustnb.moments.scatter import Moments
from robustnb.moments.stencil import Stencil
from robustnb.probability.arguments import Floats
from robustnb.probability.inputs import Inputs, as_inputs
from robustnb.samples.advice import whole_number

_DEFAULT_CHECKS = 4
_MOST_INPUTS = 1000
# In standard deviations. Such an error moves a probability of 1e-3 by half.
_LARGEST_MISFIT = 0.15


def moment_method(
    model: Callable[..., Any],
    inputs: Mapping[str, Any],
    *,
    order: int = 2,
    interactions: bool | Iterable[tuple[str, str]] = True,
    limits: str | Iterable[str] | None = None,
    checks: int | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    journal: JournalOption = None,
    progress: bool | Progress = True,
) -> MomentResult:
    """Four moments of each response, from a polynomial through a few runs. Nothing is random.

    With n inputs that scatter, ``order=1`` takes n + 1 runs and ``order=2`` takes 2 n + 1. The
    second order adds one run for each pair in ``interactions``: all, none, or those listed.
    It is exact for a quadratic model, if any inputs that are correlated are normal.

    ``checks`` further runs test the polynomial, and a poor fit gives a warning. By default there
    are four with interactions, as far as 2 n² + 1 runs allow, and none without. ``limits`` say
    what goes wrong, and each gets its probability.

    >>> import robustnb as rn
    >>> inputs = {"a": rn.Normal(mean=2, std=1), "b": rn.Uniform(0, 6)}
    >>> result = rn.moment_method(rn.Formula("a * b"), inputs)
    >>> round(result.mean.item(), 9), round(result.std.item() ** 2, 9), result.calls
    (6.0, 24.0, 9)
    """
    if not callable(model) and hasattr(model, "dims"):
        raise InputError(
            "rn.moment_method runs a model at points of its own, and cannot use a table of runs. "
            "Use rn.describe(runs) for their moments."
        )
    model, inputs, conditions = as_model(model), as_inputs(inputs), comparisons(limits)
    taken = Arguments(model, inputs).keywords
    used = {*taken, *(name for each in conditions for name in each.names)}
    stencil = _stencil(inputs, used, order, interactions, checks)
    with collect_warnings() as from_model:
        runs = run_stencil(
            stencil,
            model,
            conditions,
            progress,
            executor=executor,
            workers=workers,
            journal=journal,
        )
    names = list(runs.naming)
    quadratic = stencil.fit(runs.y)
    moments = stencil.scatter.moments(quadratic)
    error = stencil.misfit(quadratic, runs.y)
    with np.errstate(divide="ignore", invalid="ignore"):
        misfit = np.where(error == 0, 0, error / moments.std)
    shares = effects(quadratic, stencil.scatter, moments.std)
    broken = probabilities(stencil, conditions, runs.margins)
    notes = [*from_model, *runs.notes, *_misfit_doubts(stencil, names, misfit)]
    notes += [*_tail_doubts(stencil, names, quadratic), *broken.notes]
    by_response: dict[str, Any] = dict(zip(Moments._fields, moments, strict=True)) | {
        "misfit": misfit
    }
    for key, values in by_response.items():
        by_response[key] = xr.DataArray(values, {"response": names}, name=key)
    result = MomentResult(
        **by_response,
        **_labelled(shares, stencil, names, inputs.random_names),
        **_droppable(shares, stencil, inputs.random_names, misfit),
        limits=broken.table,
        pf=broken.of_any,
        method=_method(stencil),
        calls=runs.calls,
        samples=runs.samples,
        warnings=tuple(notes),
        _naming=runs.naming,
    )
    warn(*notes)
    return result


def _stencil(inputs: Inputs, used: set[str], order: Any, interactions: Any, checks: Any) -> Stencil:
    """Check the options, and plan the runs. An input that nothing uses costs none."""
    if isinstance(order, bool) or order not in (1, 2):
        raise InputError(
            f"order must be 1 or 2, not {order!r:.40}. For a response that a quadratic cannot "
            "follow, use rn.sample and rn.describe."
        )
    varied = [name for name in inputs.random_names if name in used]
    if not varied:
        raise InputError(
            "None of the inputs that the model takes scatters, so the responses do not either. "
            "Give at least one a distribution, such as rn.Normal(mean=, std=)."
        )
    pairs, n = _checked_pairs(interactions, inputs, order), len(varied)
    corners = 0 if order == 1 or not pairs else n * (n - 1) // 2 if pairs is True else len(pairs)
    needed = 1 + int(order) * n + corners
    if checks is None:
        checks = min(_DEFAULT_CHECKS, max(2 * n * n + 1 - needed, 0)) if corners else 0
    checks = whole_number("checks", checks, least=0)
    if n > _MOST_INPUTS or (needed + checks) * len(inputs) > MOST_VALUES:
        raise InputError(
            f"{counted(needed + checks, 'run')} of {counted(n, 'input')} are too many for the "
            f"moment method, which takes {_MOST_INPUTS:,} inputs and {MOST_VALUES:,} input values "
            "in all. Try interactions=False, or rn.sample, whose runs do not grow with the inputs."
        )
    return Stencil(inputs.subset(varied), order=int(order), interactions=pairs, checks=checks)


def _checked_pairs(interactions: Any, inputs: Inputs, order: int) -> bool | list[tuple[str, str]]:
    if isinstance(interactions, bool | np.bool_):
        return bool(interactions)
    pairs = list(interactions) if isinstance(interactions, Iterable) else [interactions]
    for pair in pairs:
        if not isinstance(pair, tuple | list) or len(pair) != 2 or pair[0] == pair[1]:
            raise InputError(
                "interactions must be True, False or pairs of different inputs, as in "
                f"[('E', 'F')], not {interactions!r:.60}."
            )
        for name in pair:
            if name not in inputs.names:
                raise unknown_name(name, inputs, "input")
    if pairs and order == 1:
        raise InputError("The first order has no interactions. Use order=2 for these pairs.")
    return [(first, second) for first, second in pairs]


def _method(stencil: Stencil) -> str:
    if stencil.order == 1:
        return "first order"
    pairs = len(stencil.pairs)
    return f"second order with {counted(pairs, 'interaction') if pairs else 'no interactions'}"


def _labelled(
    shares: Effects, stencil: Stencil, responses: list[str], inputs: tuple[str, ...]
) -> dict[str, Any]:
    """The effects in the user's order of the inputs. One that nothing uses has none."""
    names = list(stencil.scatter.names)
    was_run = np.zeros((len(names), len(names)), dtype=bool)
    for i, j in stencil.pairs:
        was_run[i, j] = was_run[j, i] = True
    coords = {"response": responses, "input": names}
    pairs = xr.DataArray(np.where(was_run, shares.pairs, np.nan), coords | {"other": names})
    found = {
        "first_order": xr.DataArray(shares.main, coords).reindex(input=list(inputs), fill_value=0),
        "total": xr.DataArray(shares.total, coords).reindex(input=list(inputs), fill_value=0),
        "second_order": pairs.reindex(input=list(inputs), other=list(inputs)),
    }
    return {name: array.rename(name) for name, array in found.items()}


def _droppable(
    shares: Effects, stencil: Stencil, inputs: tuple[str, ...], misfit: Floats
) -> dict[str, Any]:
    """A polynomial that failed its check cannot tell what is negligible."""
    names, linked = stencil.scatter.names, stencil.scatter.is_correlated
    kept, pairs = set(names), []
    if not (misfit > _LARGEST_MISFIT).any():
        kept -= {names[place] for place in negligible(shares.total, linked)}
        i, j = np.array(stencil.pairs, dtype=int).reshape(-1, 2).T
        minor = negligible(shares.pairs[:, i, j], linked[i] | linked[j])
        pairs = [(names[i[place]], names[j[place]]) for place in sorted(minor)]
    return {
        "negligible_inputs": tuple(name for name in inputs if name not in kept),
        "negligible_interactions": tuple(pairs),
    }


def _misfit_doubts(stencil: Stencil, responses: list[str], misfit: Floats) -> list[str]:
    poor = np.flatnonzero(misfit > _LARGEST_MISFIT)
    if not poor.size:
        return []
    n = len(stencil.axes)
    form, remedy = "A quadratic", "Use rn.sample and rn.describe, or rn.failure_probability."
    if stencil.order == 1:
        form, remedy = "A linear model", "Try order=2."
    elif len(stencil.pairs) < n * (n - 1) // 2:
        form, remedy = "A quadratic without all interactions", "Try interactions=True."
    worst = float(misfit[poor].max())
    size = f"by up to {number(worst, 2)} standard deviations" if worst < np.inf else "altogether"
    return [
        f"{form} is not enough for {quoted(responses[place] for place in poor)}: it misses the "
        f"check runs {size}. Moments, effects and probabilities are rough at best. {remedy}"
    ]


def _tail_doubts(stencil: Stencil, responses: list[str], quadratic: Quadratic) -> list[str]:
    lacking = stencil.scatter.lacking(quadratic, 4)
    if not lacking.any():
        return []
    inputs = (stencil.scatter.names[place] for place in np.flatnonzero(lacking.any(axis=0)))
    affected = (responses[place] for place in np.flatnonzero(lacking.any(axis=1)))
    return [
        f"The tail of {quoted(inputs)} is so heavy that not all four moments of {quoted(affected)} "
        "exist. Those are NaN, and no distribution is matched. Truncate the input."
    ]
