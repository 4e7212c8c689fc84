"""A worked problem: inputs, a model and limits."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from robustnb._text import counted, html_table, listing, with_units
from robustnb.models.evaluate import evaluate
from robustnb.models.model import Model
from robustnb.probability.inputs import Inputs
from robustnb.samples.sampling import sample


@dataclass(frozen=True, repr=False)
class Example:
    """A study that is ready to run. ``limits`` say what goes wrong.

    >>> import robustnb as rn
    >>> example = rn.examples.frame()
    >>> example.run().sizes["sample"], len(example.inputs), len(example.nominal)
    (30, 9, 6)
    """

    name: str
    title: str
    description: str
    inputs: Inputs
    model: Model
    limits: tuple[str, ...]
    default_runs: int

    @property
    def nominal(self) -> dict[str, float]:
        """The responses with every input at its nominal value."""
        return {name: float(value) for name, value in self.model(**self.inputs.nominal).items()}

    def run(self, n: int | None = None, *, rng: int | np.random.Generator | None = 1) -> xr.Dataset:
        """Evaluate the model on a Latin hypercube of ``n`` runs, by default ``default_runs``."""
        samples = sample(self.inputs, self.default_runs if n is None else n, rng=rng)
        return evaluate(self.model, samples).assign_attrs(title=self.title)

    def __repr__(self) -> str:
        sizes = counted(len(self.inputs), "input"), counted(len(self.nominal), "response")
        return f"<Example {self.name}: {self.title}, with {listing(sizes)}>"

    def _repr_html_(self) -> str:
        nominal = [
            f"{name} = {with_units(value, self.model.units.get(name, ''))}"
            for name, value in self.nominal.items()
        ]
        rows = [
            ("Problem", self.description),
            ("Inputs", listing(self.inputs, most=12)),
            ("Nominal run", ", ".join(nominal)),
            ("Limits", ", ".join(self.limits)),
        ]
        return html_table((), rows, caption=self.title)
