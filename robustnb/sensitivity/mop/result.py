"""What ``rn.mop`` returns: a metamodel that also tells which inputs matter."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from robustnb._text import counted, html_table, listing, percent
from robustnb.errors import unknown_name
from robustnb.metamodels.cross_validation import cop
from robustnb.metamodels.metamodel import BOUNDS, Metamodel, ResponseFit, cop_text
from robustnb.metamodels.regression import Array
from robustnb.metamodels.training import Training
from robustnb.models.progress import Progress, reporting
from robustnb.sensitivity.mop import learning
from robustnb.sensitivity.mop.candidates import Recipe
from robustnb.sensitivity.mop.indices import index_bounds
from robustnb.sensitivity.mop.interval import searched_cop_interval
from robustnb.sensitivity.mop.search import fold_count

_MEASURES = {"sobol": "total Sobol index", "shapley": "Shapley effect"}


class MOP(Metamodel):
    """The Metamodel of Optimal Prognosis of each response, as ``rn.mop`` returns it.

    ``measure`` is "sobol" for independent inputs. For dependent ones it is "shapley", and
    ``first_order`` and ``total`` both hold the Shapley effects.
    """

    def __init__(
        self,
        training: Training,
        fits: Mapping[str, ResponseFit],
        warnings: Iterable[str],
        *,
        measure: str,
        seed: int,
        findings: Mapping[str, Mapping[str, Any]],
    ) -> None:
        """A response's findings are the ``first_order`` and ``total`` indices of some ``inputs``
        from so many ``points``, ``reliable``, its ``candidates``, and the ``recipe`` to refit."""
        super().__init__(training, fits, warnings)
        self.measure, self._seed, self._findings = measure, seed, findings

    @property
    def cop_interval(self) -> xr.DataArray:
        """The 95 % interval of the CoP, with an allowance for the search."""
        bounds = [
            searched_cop_interval(self._training.y(name), fit.predicted)
            for name, fit in self._fits.items()
        ]
        return super().cop_interval.copy(data=bounds)

    @property
    def first_order(self) -> xr.DataArray:
        """The share of the metamodel's variance that each input causes alone."""
        return self._over_inputs("first_order")

    @property
    def total(self) -> xr.DataArray:
        """The share of the metamodel's variance that each input has a part in."""
        return self._over_inputs("total")

    @property
    def importance(self) -> xr.DataArray:
        """The CoP times the total index: the share of the response's own variance."""
        importance = self.total * self.cop.clip(min=0)
        return importance.rename("importance").assign_attrs(measure=self.measure)

    @property
    def importance_interval(self) -> xr.DataArray:
        """Bounds, at 95 % or more, on each input's index for the true response."""
        runs = len(self._training.y(self.responses[0]))
        bounds = [
            index_bounds(total, low, runs, self._findings[name]["points"], self.measure)
            for name, total, (low, _) in zip(
                self.responses, self.total.values, self.cop_interval.values, strict=True
            )
        ]
        coords = {"response": list(self.responses), "input": list(self.inputs), "bound": BOUNDS}
        return xr.DataArray(bounds, coords, tuple(coords), "importance_interval")

    @property
    def interactions(self) -> xr.DataArray:
        """The share of the metamodel's variance that no input causes alone; NaN for "shapley"."""
        alone = self.first_order.values.sum(axis=1)
        shares = np.where(alone == 0, 0.0, np.maximum(1 - alone, 0.0))
        shares[(self.total.values > 0).any(axis=1) & (alone == 0)] = 1.0
        known = self.measure == "sobol"
        return self._over_responses("interactions", [s if known else np.nan for s in shares])

    @property
    def reliable(self) -> xr.DataArray:
        """Whether the indices of each response can be trusted. ``warnings`` says why not."""
        flags = [bool(self._findings[name]["reliable"]) for name in self.responses]
        return self._over_responses("reliable", [*flags])

    @property
    def candidates(self) -> dict[str, pd.DataFrame]:
        """For each response, the models that were compared, by falling CoP."""
        return {
            name: pd.DataFrame(
                [{**row, "inputs": tuple(row["inputs"])} for row in found["candidates"]],
                columns=["kind", "description", "inputs", "cop", "chosen"],
            )
            for name, found in self._findings.items()
        }

    def learning_curve(
        self, *, responses: Iterable[str] | None = None, progress: bool | Progress = True
    ) -> xr.Dataset:
        """The CoP that fewer runs would have given, to tell solver noise from too few runs.

        Returns ``cop`` and ``cop_interval`` over ``response`` and ``runs``. For each response,
        ``verdict`` is "enough runs", "too few runs", "noise", "unclear" or "constant", and
        ``sentence`` says the same with its numbers. It takes up to twice as long as ``rn.mop``.
        """
        names = [responses] if isinstance(responses, str) else list(responses or self.responses)
        for name in names:
            if name not in self.responses:
                raise unknown_name(name, self.responses, "response")
        runs = len(self._training.y(names[0]))
        sizes = [*learning.smaller_sizes(runs), runs]
        with steps(progress, len(names) * fold_count(runs)) as step:
            curves = [(n, self._training.y(n), self._from_fewer(n, step)) for n in names]
        said = [learning.verdict(n, self.units[n], y, sizes, rows) for n, y, rows in curves]
        return xr.Dataset(
            {
                "cop": (("response", "runs"), [[cop(y, p) for p in rows] for _, y, rows in curves]),
                "cop_interval": (
                    ("response", "runs", "bound"),
                    [[searched_cop_interval(y, p) for p in rows] for _, y, rows in curves],
                ),
                "verdict": ("response", [word for word, _ in said]),
                "sentence": ("response", [sentence for _, sentence in said]),
            },
            {"response": names, "runs": sizes, "bound": BOUNDS},
        )

    def __repr__(self) -> str:
        lines = [self._caption()]
        for name, kind, quality, shares in self._rows():
            lines += [f"  {name}: {kind}, CoP {quality}", f"    {shares}"]
        return "\n".join([*lines, *(f"Warning: {note}" for note in self.warnings)])

    def _repr_html_(self) -> str:
        header = ("Response", "Metamodel", "CoP (95 % interval)", "Importance")
        return html_table(header, self._rows(), caption=self._caption(), notes=self.warnings)

    def _caption(self) -> str:
        runs = counted(len(self._training.y(self.responses[0])), "run")
        return (
            f"Metamodel of Optimal Prognosis from {runs}; "
            f"importance is CoP × {_MEASURES[self.measure]}"
        )

    def _rows(self) -> list[tuple[str, str, str, str]]:
        rows = []
        columns = self.cop.values, self.cop_interval.values, self.importance.values
        for name, value, bounds, shares in zip(self.responses, *columns, strict=True):
            ranked = [
                f"{self.inputs[place]} {percent(round(shares[place], 4))}"
                for place in np.argsort(-shares, kind="stable")
                if self.inputs[place] in self._findings[name]["inputs"]
            ]
            text = listing(ranked, 8) or "no input explains it"
            if self._training.is_constant(name):
                text = "the same in all runs"
            if ranked and not self._findings[name]["reliable"]:
                text = f"UNRELIABLE: {text}"
            quality = cop_text(value, bounds)
            rows.append((name, self._fits[name].regression.description, quality, text))
        return rows

    def _from_fewer(self, name: str, step: Callable[[], None]) -> Array:
        x, y = self._training.x(self._training.varying), self._training.y(name)
        recipe, generator = (
            Recipe(**self._findings[name]["recipe"]),
            np.random.default_rng(self._seed),
        )
        fewer = learning.predictions(x, y, recipe, generator, step)
        return np.vstack([fewer, self._fits[name].predicted])

    def _over_inputs(self, index: str) -> xr.DataArray:
        places = {name: place for place, name in enumerate(self.inputs)}
        values = np.zeros((len(self.responses), len(self.inputs)))
        for row, name in zip(values, self.responses, strict=True):
            found = self._findings[name]
            row[[places[each] for each in found["inputs"]]] = found[index]
            if self._training.is_constant(name):
                row[:] = np.nan
        coords = {"response": list(self.responses), "input": list(self.inputs)}
        return xr.DataArray(values, coords, ("response", "input"), index, {"measure": self.measure})

    def _state(self) -> dict[str, Any]:
        return {"measure": self.measure, "seed": self._seed, "findings": self._findings}


@contextmanager
def steps(progress: bool | Progress, total: int) -> Iterator[Callable[[], None]]:
    """Give a function that reports one more of at most ``total`` steps of fitting as done."""
    # On small matrices the threads of BLAS mostly wait for each other.
    shown = reporting(progress, title="Fitting metamodels", unit="step")
    with shown as report, threadpool_limits(1, user_api="blas"):
        done = count()

        def step() -> None:
            if (now := next(done)) < total and report:
                report(now, total)

        step()
        yield step
        if report:
            report(total, total)
