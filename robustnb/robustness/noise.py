"""A white-noise test of the simulation process: is its scatter physics, or numerical noise?"""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from robustnb._text import counted, html_table, quoted
from robustnb.errors import InputError, collect_warnings, unknown_name, warn
from robustnb.models.evaluate import evaluate
from robustnb.models.journal.options import JournalOption, lasting_seed
from robustnb.models.progress import Progress
from robustnb.probability.inputs import Inputs, as_inputs
from robustnb.robustness.noise_level import SHORT_STEP, NoiseLevel, measure_noise, size_of
from robustnb.robustness.standardize import BOUNDS, standardize
from robustnb.samples.advice import whole_number
from robustnb.samples.memory import require_memory
from robustnb.samples.sample_set import (
    FAILED,
    OK,
    PENDING,
    build_sample_set,
    quantities,
    quantity_variable,
    run_messages,
    run_status,
)
from robustnb.samples.sampling import sample
from robustnb.samples.stored_fields import keep_fields

# The nominal run and three pairs: with fewer, the noise level is a guess.
_FEWEST_RUNS = 7
# Ten runs give a std within about a quarter, enough to set a noise level against.
_SCATTER_RUNS = 10
# Below this, the perturbations drown in the rounding of the inputs; above it, they are not tiny.
_AMPLITUDES = (1e-12, 0.01)
# A value with a large offset is perturbed relative to this many stds, not to the offset.
_MOST_STDS = 100


@dataclass(frozen=True, repr=False)
class NoiseTest:
    """The outcome of ``rn.noise_test``.

    ``table`` is over ``response``: ``nominal``, ``reaction``, ``noise`` with ``noise_interval``,
    ``scatter``, ``ratio`` (noise / scatter), ``verdict`` and ``message``. ``runs`` holds the
    perturbed runs, the nominal one first, and ``calls`` counts all model runs that were made.
    """

    table: xr.Dataset
    runs: xr.Dataset
    calls: int
    message: str
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join([self.message, *self.table["message"].values])

    def _repr_html_(self) -> str:
        rows = zip(self.table["verdict"].values, self.table["message"].values, strict=True)
        return html_table(["Verdict", "Why"], rows, caption=self.message, notes=self.warnings)


def noise_test(
    model: Callable[..., Any],
    inputs: Inputs,
    *,
    amplitude: float = 1e-6,
    n: int = 13,
    constants: bool | Iterable[str] = False,
    study: xr.Dataset | bool = True,
    rng: Any = None,
    executor: Executor | None = None,
    workers: int | None = None,
    journal: JournalOption = None,
    progress: bool | Progress = True,
) -> NoiseTest:
    """Put white noise of relative size ``amplitude`` on the nominal inputs, and watch the model.

    The ``n`` runs are the nominal one and pairs, whatever the number of inputs (an even ``n``
    makes one run fewer). A pair perturbs all inputs at once, by d and by 0.38 d. A smooth model
    reacts in that proportion; what is left over is noise. ``constants`` (True, or names) are
    perturbed too on request. Discrete inputs never are.

    Noise is judged against each response's real scatter, taken from the sample set ``study``. By
    default ten more runs estimate it, but only if some response is not plainly smooth;
    ``study=False`` forbids them. The verdicts are "smooth", "negligible" (noise under 10 % of the
    scatter), "noisy", "unstable" (the perturbation alone causes half of the scatter), "no reaction"
    and "unjudged" (noise, and no scatter to set it against).

    >>> import robustnb as rn
    >>> inputs = rn.Inputs({"F": rn.Normal(mean=1000, std=100)})
    >>> model = rn.Formula({"u": "F / 50", "v": "F / 50 + sin(1e9 * F)"})
    >>> rn.noise_test(model, inputs, rng=1).table["verdict"].values.tolist()
    ['smooth', 'noisy']
    """
    inputs, generator = as_inputs(inputs), np.random.default_rng(lasting_seed(rng, journal))
    _check_amplitude(amplitude)
    pairs = (whole_number("runs", n, least=_FEWEST_RUNS) - 1) // 2
    require_memory(2 * pairs + 1, len(inputs), "monte_carlo")
    scatter = {} if isinstance(study, bool) else _scatter(study)
    design, notes = _perturbed_runs(inputs, amplitude, pairs, constants, generator)

    def run(samples: xr.Dataset) -> xr.Dataset:
        with collect_warnings():
            return evaluate(
                model,
                samples,
                executor=executor,
                workers=workers,
                journal=journal,
                progress=progress,
            )

    runs = run(design)
    levels = _noise_levels(runs)
    status = run_status(runs)
    pending, calls = int((status == PENDING).sum()), len(status)
    in_doubt = not all(level.is_plainly_smooth(amplitude) for level in levels.values())
    if study is True and in_doubt and inputs.random_names and not pending:
        calls += _SCATTER_RUNS
        try:
            scatter = _scatter(run(sample(inputs, _SCATTER_RUNS, rng=generator)))
        except InputError as error:
            notes.append(f"The real scatter could not be estimated. {error}")

    table = _table(runs, levels, scatter, amplitude)
    message = _summary(table, amplitude)
    if failed := int((status == FAILED).sum()):
        lost = (
            f"{failed} of {counted(len(status), 'run')} failed although they hardly differ from "
            "the nominal run, so the process is unstable there."
        )
        message = f"{lost} {message}"
        notes.append(f"{lost} The first cause: {run_messages(runs)[status == FAILED][0]}")
    if pending:
        notes.append(f"The test was interrupted with {counted(pending, 'run')} still to make.")
    warn(*notes)
    return NoiseTest(table, runs, calls - pending, message, tuple(notes))


def _check_amplitude(amplitude: float) -> None:
    if not (isinstance(amplitude, Real) and _AMPLITUDES[0] <= float(amplitude) <= _AMPLITUDES[1]):
        raise InputError(
            f"amplitude is the relative size of the noise and must lie from {_AMPLITUDES[0]:g} "
            f"to {_AMPLITUDES[1]:g}, not {amplitude!r}."
        )


def _perturbed_runs(
    inputs: Inputs,
    amplitude: float,
    pairs: int,
    constants: bool | Iterable[str],
    generator: np.random.Generator,
) -> tuple[xr.Dataset, list[str]]:
    if isinstance(constants, bool):
        wanted = [name for name in inputs.names if constants and inputs[name].std == 0]
    else:
        wanted = [constants] if isinstance(constants, str) else list(constants)
    if strangers := [name for name in wanted if name not in inputs]:
        raise unknown_name(strangers[0], inputs.names, "input")

    variables, moved = {}, []
    for name, nominal in inputs.nominal.items():
        marginal = inputs[name]
        size = 0.0
        if marginal.std == 0 and name in wanted:
            size = amplitude * abs(nominal)
        elif not marginal.is_discrete:
            lowest, highest = marginal.support
            size = amplitude * np.clip(abs(nominal), marginal.std, _MOST_STDS * marginal.std)
            size = min(size, (nominal - lowest) / 2, (highest - nominal) / 2)
        # Steps near zero would waste a pair, and steps to one side only could miss a jump.
        sides = generator.permutation(np.resize([-1, 1], pairs))
        steps = size * generator.uniform(0.5, 1, pairs) * sides
        values = nominal + np.append(0, np.outer(steps, [1, SHORT_STEP]))
        variables[name] = quantity_variable(
            name, values, "input", units=marginal.units, label=marginal.label
        )
        moved += [name] if size > 0 else []
    if not moved:
        raise InputError(
            "No input can be perturbed: all are discrete or constant. Pass constants=True to "
            "perturb the constants that are not zero."
        )
    unmoved = [name for name in wanted if name not in moved]
    notes = [f"Not perturbed, being zero or discrete: {quoted(unmoved)}."] if unmoved else []
    keep_fields(variables, inputs.fields)
    return build_sample_set(variables), notes


def _noise_levels(runs: xr.Dataset) -> dict[str, NoiseLevel]:
    ok = run_status(runs) == OK
    if not ok[0]:
        cause = run_messages(runs)[0] or "It was interrupted."
        raise InputError(f"A noise test needs the nominal run, which gave no result. {cause}")
    whole = ok[1::2] & ok[2::2]
    levels = {}
    for name, response in quantities(runs, "response").items():
        values = response.values.reshape(len(ok), -1)
        levels[name] = measure_noise(values[0], values[1::2][whole], values[2::2][whole])
    return levels


def _scatter(study: xr.Dataset) -> dict[str, float]:
    """The std of each response; for a curve, the root mean square over its points."""
    responses = quantities(study, "response")
    ok = run_status(study) == OK
    if (count := int(ok.sum())) < 2:
        raise InputError(
            f"The study has {counted(count, 'successful run')}, too few to show a scatter. "
            "Pass evaluated runs as study=, or leave it out."
        )
    return {
        name: size_of(standardize(response.values[ok].reshape(count, -1)).scale)
        * np.sqrt(count / (count - 1))
        for name, response in responses.items()
    }


def _table(
    runs: xr.Dataset, levels: dict[str, NoiseLevel], scatter: dict[str, float], amplitude: float
) -> xr.Dataset:
    units = {name: response.units for name, response in quantities(runs, "response").items()}
    rows = []
    for name, level in levels.items():
        real = scatter.get(name, np.nan)
        verdict, reason = level.judge(real, amplitude, units[name])
        rows.append(
            {
                "nominal": level.nominal,
                "reaction": level.reaction,
                "noise": level.noise,
                "scatter": real,
                "ratio": level.noise / real if real > 0 else np.nan,
                "verdict": verdict,
                "message": f"'{name}' {reason}",
            }
        )
    return xr.Dataset(
        {key: ("response", [row[key] for row in rows]) for key in rows[0]}
        | {"noise_interval": (("response", "bound"), [each.bounds for each in levels.values()])},
        {"response": list(levels), "units": ("response", list(units.values())), "bound": BOUNDS},
        {"amplitude": amplitude},
    )


def _summary(table: xr.Dataset, amplitude: float) -> str:
    names, verdicts = table["response"].values, table["verdict"].values
    groups = [
        f"{verdict}: {quoted(names[verdicts == verdict])}"
        for verdict in ("unstable", "noisy", "unjudged", "no reaction")
        if verdict in verdicts
    ]
    outcome = "; ".join(groups) or "no response shows noise that matters"
    return f"Under white noise of relative size {amplitude:g}, {outcome}."
