"""A model, its inputs and a failure condition as one function g(u) on standard normal space."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robustnb._text import counted, quoted
from robustnb.errors import InputError
from robustnb.models.batch import Batch
from robustnb.models.condition import Condition, quote_name
from robustnb.models.journal.options import JournalOption
from robustnb.models.progress import Progress
from robustnb.models.responses import Layout
from robustnb.models.runner import Runner
from robustnb.probability.arguments import Floats
from robustnb.probability.inputs import as_inputs
from robustnb.reliability.run_log import RunLog
from robustnb.samples.advice import whole_number
from robustnb.samples.sampling import input_attrs

_TRUSTED_COP = 0.98


class Stopped(Exception):
    """No more runs can be made. The message says why; the runs made are in the log."""


class BudgetSpent(Stopped):
    """The next runs would go beyond ``max_calls``. None of them was made."""


@dataclass(frozen=True)
class Outcomes:
    """What came of some points.

    ``g`` is at most 0 where the design fails, and NaN where the run gave no answer. ``fails`` is
    exact on the boundary, where g = 0, and False for NaN, which is never to be read as safe.
    ``margins`` has a column for each of ``LimitState.components``.
    """

    g: Floats
    fails: NDArray[np.bool_]
    margins: Floats


class LimitState:
    """Every reliability method runs the model through one of these.

    It counts runs, keeps within ``max_calls``, logs the runs, and never runs an expensive model
    twice at one point. A condition on a curve holds if it holds at any point.

    >>> import robustnb as rn
    >>> inputs = {"R": rn.Normal(mean=5, std=1), "S": 2}
    >>> state = LimitState(lambda R, S: R - S, inputs)
    >>> state([[0.0], [-3.5], [0.0]]).tolist(), state.calls, state.condition.text
    ([3.0, -0.5, 3.0], 2, 'y <= 0')
    """

    def __init__(
        self,
        model: Callable[..., Any],
        inputs: Mapping[str, Any],
        failure: str | None = None,
        *,
        max_calls: int | None = None,
        executor: Executor | None = None,
        workers: int | None = None,
        journal: JournalOption = None,
        progress: Progress | None = None,
    ) -> None:
        self.inputs = as_inputs(inputs)
        self.names = self.inputs.random_names
        if not self.names:
            raise InputError("Every input is a constant. Give at least one a distribution.")
        self.max_calls = math.inf if max_calls is None else whole_number("calls", max_calls)
        self._condition = None if failure is None else Condition(failure)
        self._runner = Runner(
            model,
            self.inputs,
            executor=executor,
            workers=workers,
            journal=journal,
            attrs=input_attrs(self.inputs),
            check=self._check,
        )
        self._progress = progress
        self._stopped: BaseException | None = None
        self._constants = {n: v for n, v in self.inputs.nominal.items() if n not in self.names}
        self.model = self._runner.model
        self.log = RunLog(self.inputs, self.model)

    @property
    def dimension(self) -> int:
        return len(self.names)

    @property
    def is_cheap(self) -> bool:
        """Whether the model may be sampled freely. Never judged by a clock."""
        return self.model.vectorized

    @property
    def calls(self) -> int:
        return self._runner.calls

    @property
    def model_doubts(self) -> list[str]:
        """What a metamodel says of itself, since its error is in no method's interval."""
        doubts = list(self._runner.doubts)
        if self._condition is not None and (cop := getattr(self.model, "cop", None)) is not None:
            quality = dict(zip(cop["response"].values.tolist(), cop.values, strict=True))
            if poor := [n for n in self._condition.names if quality.get(n, 1) < _TRUSTED_COP]:
                doubts.append(
                    f"The metamodel's CoP is below {_TRUSTED_COP} for {quoted(poor)}, and its "
                    "error is not in this result. Confirm it with the true model."
                )
        return doubts

    @property
    def remaining(self) -> float:
        return self.max_calls - self.calls

    @property
    def condition(self) -> Condition:
        """The failure condition. If the user gave none, it is known after the first run."""
        if self._condition is None:
            raise InputError(f"No run has succeeded, so check the model. {self.log.first_failure}")
        return self._condition

    @property
    def failure(self) -> str:
        """The text of the condition; empty while that is not known."""
        return "" if self._condition is None else self._condition.text

    @property
    def components(self) -> list[Condition]:
        """The single comparisons that ``and`` and ``or`` join."""
        return _components(self.condition)

    @property
    def used_names(self) -> tuple[str, ...]:
        """The random inputs that the model takes or the condition names."""
        named = () if self._condition is None else self._condition.names
        return tuple(n for n in self.names if n in self._runner.keywords or n in named)

    def resume(self, log: RunLog, calls: int) -> None:
        """Go on from earlier runs of the same model and inputs. They count in ``calls``."""
        self.log = log.copy()
        self._runner.calls, self._runner.layout = calls, log.layout or None

    def __call__(self, u: ArrayLike) -> Floats:
        """g at the rows of ``u``."""
        return self.at(u).g

    def at(self, u: ArrayLike) -> Outcomes:
        """Run the model at the rows of ``u``, a matrix with ``dimension`` columns."""
        x = self.inputs.from_standard(np.atleast_2d(u))
        return self.at_physical(dict(zip(self.names, x.T, strict=True)))

    def at_physical(self, x: Mapping[str, Floats]) -> Outcomes:
        """Run the model at physical values: one array for each random input."""
        if self.model.vectorized:
            batch = self._run(x)
            return self.judge(x, batch.values, batch.ok)
        if len((new := self.log.unseen(x))[self.names[0]]):
            self._run(new)
        return self.judge(x, *self.log.look_up(x))

    def judge(
        self, x: Mapping[str, Floats], responses: Mapping[str, Floats], ok: NDArray[np.bool_]
    ) -> Outcomes:
        """Apply the condition to runs that are already made."""
        if not ok.any():
            count = 1 if self._condition is None else len(self.components)
            return Outcomes(np.full(len(ok), np.nan), ok, np.full((len(ok), count), np.nan))
        available = {**self._constants, **x, **responses}
        values = {
            name: np.asarray(available[name]) for name in self.condition.check_names(available)
        }
        if (simple := self.condition.simple) and values[simple[0]].shape == ok.shape and ok.all():
            return _compared(values[simple[0]], *simple[1:])
        depth = max(value.ndim for value in values.values())
        values = {n: v.reshape(v.shape + (1,) * (depth - v.ndim)) for n, v in values.items()}

        def of_runs(array: NDArray[Any], least: Any) -> NDArray[Any]:
            return least(array.reshape(len(array), -1), axis=1) if array.ndim > 1 else array

        def margin(condition: Condition) -> Floats:
            return np.where(ok, of_runs(condition.margin(values), np.min), np.nan)

        g, components = margin(self.condition), self.components
        margins = np.column_stack(list(map(margin, components))) if components[1:] else g[:, None]
        return Outcomes(g, ok & of_runs(self.condition.holds(values), np.any), margins)

    def combine(self, margins: Floats) -> Floats:
        """The g of the system from its components' margins, on the last axis.

        Components may have different units. Divide each by a scale of its own first.
        """
        columns = iter(np.moveaxis(margins, -1, 0))

        def joined(condition: Condition) -> Floats:
            if condition.connective not in ("and", "or"):
                return next(columns)
            extreme = np.maximum if condition.connective == "and" else np.minimum
            return reduce(extreme, [joined(part) for part in condition.parts])

        return joined(self.condition)

    def _run(self, x: Mapping[str, Floats]) -> Batch:
        self._require_not_stopped()
        before, count = self.calls, len(x[self.names[0]])
        if count > self.remaining:
            raise BudgetSpent(f"The budget of {counted(int(self.max_calls), 'run')} is spent.")
        report = self._progress
        total = 0 if self.max_calls == math.inf else int(self.max_calls)
        batch = self._runner.run(
            {**self._constants, **x}, report and (lambda done, _: report(before + done, total))
        )
        self.log.add(x, batch, self._runner.layout)
        self._stopped = batch.stopped
        self._require_not_stopped()
        return batch

    def _require_not_stopped(self) -> None:
        """After an interrupt no later step of a method may run the model again."""
        if self._stopped is not None:
            raise Stopped(str(self._stopped) or "Interrupted.") from self._stopped

    def _check(self, layout: Layout) -> None:
        responses = [response.name for response in layout]
        if self._condition is None:
            if len(responses) != 1:
                raise InputError(
                    f"The model has the responses {quoted(responses)}. Say what goes wrong, "
                    f"as in failure='{quote_name(responses[0])} > 3'."
                )
            self._condition = Condition(f"{quote_name(responses[0])} <= 0")
        if fields := self.inputs.fields.keys() & set(self._condition.names) - set(responses):
            raise InputError(
                f"The condition names the random field {quoted(sorted(fields))}. Let the model "
                "return what is to be judged, such as the field less the stress, and name that."
            )
        self._condition.check_names([*responses, *self.inputs])


def _compared(values: Floats, operator: str, limit: float) -> Outcomes:
    """The usual condition, at a fraction of the cost of a general one."""
    g = limit - values if operator[0] == ">" else values - limit
    return Outcomes(g, g <= 0 if operator[-1] == "=" else g < 0, g[:, None])


def _components(condition: Condition) -> list[Condition]:
    if condition.connective not in ("and", "or"):
        return [condition]
    return [component for part in condition.parts for component in _components(part)]
