"""What every search is given, and what it finds."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from robustnb.optimization.criteria import Criteria
from robustnb.optimization.runs import Runs
from robustnb.optimization.space import DesignSpace
from robustnb.probability.arguments import Floats

Columns = NDArray[np.intp]
Flags = NDArray[np.bool_]

# A limit may be missed by this much, in standard deviations of its margin or units of beta.
TOLERANCE = 5e-3
# The true run of the check may break a limit by this many standard deviations of its margin.
LEEWAY = 0.1
# A limit without scatter is kept clear by this much, since the least miss would make pf 1.
CLEARANCE = 2 * TOLERANCE

BLOCKED = "The runs fail at the better designs. Add a limit that keeps the design clear of that."


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design as a method rates it.

    ``cost`` is what the goal makes least, and each entry of ``slack`` should be at least 0.
    ``betas`` has the index of each limit and ``index`` that of all together. ``alphas`` and
    ``distances`` lead to the most dangerous u for each limit, where the method knows it.
    """

    design: Floats
    cost: float
    slack: Floats
    objective: float
    betas: Floats
    index: float
    alphas: Floats
    distances: Floats
    mean: float = math.nan
    std: float = math.nan
    noise: float = 0.0  # by which a run may differ from ``objective``
    leeway: Floats | float = 0.0  # by which each margin may be negative in a run
    doubt: str = ""  # why the search that ended here has not converged

    @property
    def points(self) -> Floats:
        return self.distances[:, None] * self.alphas

    @property
    def violation(self) -> float:
        if np.isnan(self.slack).any() or math.isnan(self.cost):
            return math.inf
        return -float(self.slack.min(initial=0.0))

    @property
    def feasible(self) -> bool:
        return self.violation <= TOLERANCE

    @property
    def rank(self) -> tuple[float, float]:
        """Less is better: a feasible design beats any other."""
        return (0.0, self.cost) if self.feasible else (self.violation, 0.0)


@dataclass(frozen=True)
class Step:
    stage: str
    candidate: Candidate
    calls: int


@dataclass
class Problem:
    """A model with its design space and criteria. ``path`` lists the designs that were tried."""

    space: DesignSpace
    criteria: Criteria
    runs: Runs
    stage: str = ""
    path: list[Step] = field(default_factory=list)

    @property
    def limit_count(self) -> int:
        return len(self.criteria.limits)

    @property
    def columns_to_run(self) -> Columns:
        """The margins, and the objective unless it is known without a run."""
        return np.arange(0 if self.criteria.objective_needs_runs else 1, 1 + self.limit_count)

    @property
    def all_failed(self) -> bool:
        return 0 < self.runs.calls == self.runs.log.failures

    def at(self, x: Floats, columns: Columns) -> Floats:
        """The model itself as a ``Surface``. What follows from the inputs alone costs no run."""
        values, to_run = np.empty(len(x)), self.criteria.needs_runs[columns]
        if to_run.any():
            values[to_run] = self.table(x[to_run])[np.arange(to_run.sum()), columns[to_run]]
        for column in set(columns[~to_run].tolist()):
            rows = columns == column
            values[rows] = self.criteria.column(self.space.columns(x[rows]), column)
        return values

    def table(self, x: Floats) -> Floats:
        """The objective and the margins at each row, from runs of the model; NaN if one fails."""
        columns = self.space.columns(x)
        batch = self.runs.run(columns)
        table = np.full((len(x), 1 + self.limit_count), np.nan)
        if batch.ok.any():
            values = columns | batch.values
            table[batch.ok] = self.criteria.table({n: v[batch.ok] for n, v in values.items()})
        return table

    def known_objective(self, x: Floats) -> Floats:
        """An objective that needs no runs."""
        return self.criteria.objectives(self.space.columns(x))

    def unrated(self, design: Floats) -> Candidate:
        """A design of which nothing is known."""
        unknown = np.full(self.limit_count, np.nan)
        origin = np.zeros((self.limit_count, self.space.dimension)), np.zeros(self.limit_count)
        return Candidate(design, math.nan, unknown, math.nan, unknown, math.nan, *origin)

    def note(self, candidate: Candidate) -> Candidate:
        """Add a design to the path."""
        self.path.append(Step(self.stage, candidate, self.runs.calls))
        return candidate
