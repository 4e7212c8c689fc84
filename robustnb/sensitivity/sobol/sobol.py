"""Sobol indices of a model, from runs on a design of their own."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from robustnb._text import counted, listing, number, percent, quoted
from robustnb.errors import InputError, collect_warnings, warn
from robustnb.metamodels.metamodel import Metamodel, checked_confidence
from robustnb.models.arguments import Arguments
from robustnb.models.journal.options import JournalOption, lasting_seed
from robustnb.models.model import Model, as_model
from robustnb.models.progress import Progress, reporting
from robustnb.probability.inputs import as_inputs
from robustnb.samples.advice import whole_number
from robustnb.samples.sampling import random_generator
from robustnb.sensitivity.sobol.estimates import FEWEST_POINTS, Estimates, estimates
from robustnb.sensitivity.sobol.plan import plan
from robustnb.sensitivity.sobol.result import dataset
from robustnb.sensitivity.sobol.runs import Study, begun, complete, first_failure, resumed

_DEFAULT_POINTS = 1024
# An interval this wide cannot tell a main input from a minor one.
_WIDE = 0.3
# Where fewer base points carry the variance, the intervals miss far more often than they state.
_FEWEST_CARRIERS = 20
# Below this CoP, what a metamodel misses outweighs the usual interval of an index.
_TRUSTED_COP = 0.95


def sobol(
    model: Callable[..., Any],
    inputs: Mapping[str, Any] | None = None,
    n: int | None = None,
    *,
    pairs: bool = False,
    groups: Mapping[str, Iterable[str]] | None = None,
    confidence: float = 0.95,
    earlier: xr.Dataset | None = None,
    rng: int | np.random.Generator | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    journal: JournalOption = None,
    progress: bool | Progress = True,
) -> xr.Dataset:
    """Share out the variance of each response among k inputs, with n (k + 2) runs.

    ``n`` is the number of base points: 1024 by default, and best a power of two. The result has
    ``first_order`` (what an input causes alone) and ``total`` (what it has a part in) over
    ``response`` and ``input``, each with its ``..._interval``. For a curve they are weighted by
    variance, and ``curve_first_order`` and ``curve_total`` give each ``point``.

    ``pairs`` adds ``second_order`` over ``input`` and ``other``, for n k more runs. ``groups``
    maps names to inputs that count as one. ``earlier`` is a result whose runs are used again,
    to enlarge a study or to finish an interrupted one; its sequence then takes the place of
    ``rng``.

    Correlated inputs have no Sobol indices, unless they share a group. Both variables then hold
    Shapley effects, and the attribute ``measure`` is "shapley" instead of "sobol".

    >>> import robustnb as rn
    >>> inputs = {"a": rn.Uniform(0, 1), "b": rn.Uniform(0, 1)}
    >>> rn.sobol(rn.Formula("a + 2 * b"), inputs, rng=1)["total"].round(2).values.tolist()
    [[0.2, 0.8]]
    """
    if not callable(model) and hasattr(model, "dims" if inputs is not None else "keys"):
        raise InputError(
            "rn.sobol runs a model on a design of its own, and cannot use a table of runs. "
            "Use rn.mop(runs), which gives the same indices from any runs."
        )
    model, inputs = as_model(model), as_inputs({} if inputs is None else inputs)
    confidence = checked_confidence(confidence)
    n = None if n is None else whole_number("base points n", n, least=FEWEST_POINTS)
    planned = plan(inputs, Arguments(model, inputs).keywords, groups, pairs)
    if earlier is None:
        seed = int(random_generator(lasting_seed(rng, journal)).integers(2**53))
        study = begun(planned, n or _DEFAULT_POINTS, seed)
    else:
        study = resumed(planned, n, earlier)
    with reporting(progress) as report, collect_warnings() as from_model:
        complete(study, model, report, executor=executor, workers=workers, journal=journal)

    usable = planned.scheme.usable(study.finished)
    found = {
        response: estimates(planned.scheme, study.u, y, usable, confidence)
        for response, y in study.responses().items()
    }
    count = int(usable.sum())
    notes = [*study.notes, *from_model, *_study_doubts(study, usable), *_model_doubts(model)]
    if count >= FEWEST_POINTS:
        notes += [text for r, own in found.items() for text in _doubts(r.name, own, count)]
    result = dataset(planned, found).assign_attrs(
        n=count,
        calls=study.calls,
        failed=len(study.failures),
        confidence=confidence,
        warnings=notes,
        **study.attrs(),
    )
    warn(*notes)
    return result


def _study_doubts(study: Study, usable: NDArray[np.bool_]) -> list[str]:
    notes = []
    if study.plan.scheme.measure == "shapley":
        notes.append(
            "The inputs are correlated, so Sobol indices do not apply. first_order and total both "
            "hold Shapley effects: they add up to 1, and inputs that vary together share their "
            "effect. For Sobol indices, join the correlated inputs with groups=."
        )
    if study.failures:
        n, size = study.y.shape[:2]
        lost = len({run // size for run in study.failures})
        which = listing(run + 1 for run in sorted(study.failures))
        effect = (
            "They seem to strike anywhere, so the indices rest on the other runs."
            if not study.finished[usable].all()
            else f"Each base point has {size:,} runs, and those with a failed one are left out "
            f"whole: {lost:,} of {n:,} ({percent(lost / n)}). If the failures lie in one region, "
            "the indices are biased by more than their intervals show."
        )
        notes.append(
            f"{len(study.failures):,} of {n * size:,} runs failed ({which}). {effect} "
            f"{first_failure(study)}"
        )
    if usable.sum() < FEWEST_POINTS:
        notes.append(
            f"There are no indices: they need {FEWEST_POINTS} base points whose runs all "
            f"succeeded, and there are {usable.sum()}. Pass this result as earlier= to try again."
        )
    return notes


def _model_doubts(model: Model) -> list[str]:
    if not isinstance(model, Metamodel):
        return []
    poor = [
        r for r, cop in zip(model.responses, model.cop.values, strict=True) if cop < _TRUSTED_COP
    ]
    if not poor:
        return []
    return [
        f"The metamodel's CoP is below {_TRUSTED_COP} for {quoted(poor)}. The indices are shares "
        "of the variance that it explains, and their intervals leave out its own error."
    ]


def _doubts(name: str, found: Estimates, usable: int) -> list[str]:
    if found.constant.all():
        return [f"'{name}' is the same in all runs, so it has no variance and no indices."]
    remedy = "Raise n, and pass this result as earlier= to keep its runs."
    if found.carriers < _FEWEST_CARRIERS or np.isnan(found.total).any():
        return [
            f"The variance of '{name}' rests on about {number(round(found.carriers))} of "
            f"{usable:,} base points, so neither its indices nor their intervals can be trusted. "
            f"{remedy} If the response has a long tail, analyse its logarithm."
        ]
    if found.noise.any():
        share = percent(round(float(np.median(found.noise[found.noise > 0])), 2))
        return [
            f"'{name}' changes even between runs that are nearly the same, as with solver noise. "
            f"That makes about {share} of its variance, and adds as much to the total index of "
            f"{counted(int((found.noise > 0).sum()), 'input')}. The intervals allow for it. "
            "rn.mop gives indices without the noise."
        ]
    widest = max(float((index[:, 2] - index[:, 1]).max()) for index in (found.first, found.total))
    if widest > _WIDE:
        return [f"The intervals of '{name}' are up to {number(widest, 2)} wide. {remedy}"]
    return []
