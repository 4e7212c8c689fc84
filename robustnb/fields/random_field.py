"""Spatial scatter as an input: a random field by its Karhunen-Loève expansion."""

import copy
import dataclasses
from collections.abc import Callable
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from robustnb._text import counted, html_table, listing, number, percent
from robustnb.errors import InputError, unknown_name, warn
from robustnb.fields.kernels import kernel_smoothness
from robustnb.fields.measurements import Measurements, as_measurements
from robustnb.fields.mesh import Cells, Mesh, as_mesh
from robustnb.fields.recipe import Recipe, build
from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution
from robustnb.probability.field import Field
from robustnb.probability.normal import Normal
from robustnb.probability.scipy_wrapper import is_scipy
from robustnb.samples.advice import whole_number
from robustnb.samples.memory import require_memory
from robustnb.samples.sampling import random_generator

MODE = "mode"


class RandomField(Field):
    """A quantity that scatters over a part. It goes into ``Inputs`` like a distribution.

    ``points`` is an array (points, 1 to 3), a meshio mesh or the path of a mesh file. ``cells``
    gives the elements that go with an array, and ``on`` puts the values on "nodes" or "elements".
    Each point is weighted by the size of its elements, unless ``weights`` says otherwise.

    The value at a point follows ``marginal``, moved to the ``mean`` and ``std`` there if these are
    given, as arrays or as functions of the coordinates. Values a distance d apart have the Pearson
    correlation of ``kernel``: "exponential" exp(-d/length), "gaussian" exp(-(d/length)²), or
    "matern" with ``smoothness`` (1.5 unless given). ``length`` is one number or one for each
    direction; ``rotation`` turns those, by degrees in the x-y plane or to the rows of a matrix.

    The field keeps so many ``modes``, or enough to have the share ``explained`` of the variance
    (0.95 unless given). ``restore_variance`` scales them up to the full variance at each point.
    ``precise`` refines the modes over all pairs of points, in quadratic time.

    >>> import numpy as np, robustnb as rn
    >>> field = rn.RandomField(
    ...     np.linspace(0, 1, 201), marginal=rn.Normal(mean=2, std=0.1), length=0.5, modes=4
    ... )
    >>> field.explained.round(3).values.tolist(), round(field.lost, 3)
    ([0.575, 0.195, 0.079, 0.04], 0.112)
    >>> rn.Inputs({"t": field, "F": rn.Normal(mean=5, std=1)}).names
    ('t_mode1', 't_mode2', 't_mode3', 't_mode4', 'F')
    """

    def __init__(
        self,
        points: Any,
        *,
        marginal: Any = None,
        kernel: str = "exponential",
        length: ArrayLike | None = None,
        modes: int | None = None,
        explained: float | None = None,
        cells: Any = None,
        on: str = "nodes",
        weights: ArrayLike | None = None,
        smoothness: float | None = None,
        rotation: ArrayLike | None = None,
        mean: ArrayLike | Callable[..., ArrayLike] | None = None,
        std: ArrayLike | Callable[..., ArrayLike] | None = None,
        restore_variance: bool = False,
        precise: bool = False,
    ) -> None:
        recipe = Recipe(
            marginal=marginal,
            kernel=kernel,
            length=length,
            modes=modes,
            explained=explained,
            smoothness=smoothness,
            rotation=rotation,
            mean=mean,
            std=std,
            restore_variance=restore_variance,
            precise=precise,
        )
        self._build(as_mesh(points, cells, on, weights), recipe, None)

    @property
    def eigenvalue(self) -> xr.DataArray:
        """The eigenvalues of the correlation, over ``mode``. All add up to the body's size."""
        return self._over_modes("eigenvalue", self._built.eigenvalues)

    @property
    def explained(self) -> xr.DataArray:
        """Each mode's share of the variance, over ``mode``."""
        return self._over_modes("explained", self._built.shares)

    @property
    def shapes(self) -> xr.DataArray:
        """The mode shapes φ over ``mode`` and ``point``, with Σ weights φ² = 1."""
        built = self._built
        shapes = built.terms.loadings / built.gain / np.sqrt(built.eigenvalues)[:, None]
        labelled = self._labelled("shapes", shapes, MODE).drop_attrs()
        return labelled.assign_coords({MODE: np.arange(1, self.modes + 1)})

    @property
    def lost(self) -> float:
        """The share of the variance in the modes that are left out, whether restored or not."""
        return max(1 - float(self._built.shares.sum()), 0.0)

    @property
    def lost_at_points(self) -> xr.DataArray:
        """``lost`` at each point. It is largest at edges and corners."""
        return self._labelled("lost", 1 - self._built.kept).drop_attrs()

    @property
    def nodes(self) -> Floats:
        """The coordinates of the nodes, which ``cells`` refer to."""
        return self._mesh.nodes

    @property
    def cells(self) -> Cells:
        """The elements, as pairs of a kind and a table of nodes; empty for bare points."""
        return self._mesh.cells

    @property
    def on(self) -> str:
        """Where the values are: on "nodes" or on "elements"."""
        return self._mesh.on

    @property
    def weights(self) -> Floats:
        """The length, area or volume that each point stands for."""
        return self._mesh.weights

    @property
    def kernel(self) -> str:
        """The name of the kernel."""
        return str(self._recipe.kernel)

    @property
    def length(self) -> float | tuple[float, ...]:
        """The correlation length, or one for each direction."""
        lengths = np.ravel(self._recipe.length).astype(float).tolist()
        return lengths[0] if len(lengths) == 1 else tuple(lengths)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The doubts about the mesh, the measurements and the truncation."""
        return tuple(self._built.warnings)

    def realisations(self, n: int, *, rng: int | np.random.Generator | None = None) -> xr.DataArray:
        """``n`` independent random fields, over ``sample`` and ``point``."""
        n = whole_number("realisations", n)
        require_memory(n, len(self.points), "monte_carlo")
        values = self.values(random_generator(rng).standard_normal((n, self.modes)))
        return self._labelled("field", values, "sample")

    def replace(self, **changes: Any) -> Self:
        """The field on the same mesh with other arguments, such as ``length=`` or ``modes=``."""
        known = [each.name for each in dataclasses.fields(Recipe)]
        for name in changes.keys() - known:
            raise unknown_name(name, known, "argument to replace")
        if changes.keys() & {"modes", "explained"}:
            changes = {"modes": None, "explained": None} | changes
        if changes.get("kernel", "matern") != "matern":
            changes = {"smoothness": None} | changes
        return self._rebuilt(dataclasses.replace(self._recipe, **changes), self._measured)

    def conditioned(self, points: ArrayLike, values: ArrayLike, *, noise: ArrayLike = 0.0) -> Self:
        """The field that is left once ``values`` have been measured at ``points``.

        The points need not be those of the mesh. ``noise`` is the standard deviation of the
        error of a measurement; without it, every realisation passes through the values.
        """
        measured = as_measurements(points, values, noise, self.points.shape[1])
        return self._rebuilt(self._recipe, measured.joined(self._measured))

    def __repr__(self) -> str:
        rows = [f"  {name}: {text}" for name, text in self._rows()]
        return "\n".join([self._caption(), *rows, *(f"Warning: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        return html_table((), self._rows(), caption=self._caption(), notes=self.warnings)

    def _caption(self) -> str:
        noun = self.on.removesuffix("s") if self.cells else "point"
        return f"Random field on {counted(len(self.points), noun)}"

    def _rows(self) -> list[tuple[str, str]]:
        recipe, kernel = self._recipe, self.kernel
        if kernel == "matern":
            kernel += f" (smoothness {kernel_smoothness(kernel, recipe.smoothness):g})"
        moved = [name for name in ("mean", "std") if getattr(recipe, name) is not None]
        lost = f"{percent(round(self.lost, 6))}, at most "
        lost += f"{percent(round(1 - self._built.kept.min(), 6))} at a point"
        rows = [
            ("marginal", repr(self.marginal) + (f" with local {listing(moved)}" if moved else "")),
            ("kernel", f"{kernel}, length {listing(map(number, np.ravel(self.length)))}"),
            ("modes", f"{self.modes:,}"),
            ("lost variance", lost + (", restored" if recipe.restore_variance else "")),
        ]
        if self._measured is not None:
            rows.append(("conditioned on", counted(len(self._measured.values), "measurement")))
        return rows

    def _over_modes(self, name: str, values: Floats) -> xr.DataArray:
        return xr.DataArray(values.copy(), {MODE: np.arange(1, self.modes + 1)}, MODE, name)

    def _rebuilt(self, recipe: Recipe, measured: Measurements | None) -> Self:
        twin = type(self).__new__(type(self))
        twin._build(self._mesh, recipe, measured)
        return twin

    def _build(self, mesh: Mesh, recipe: Recipe, measured: Measurements | None) -> None:
        # Values in place of functions, and copies of arrays: the recipe is kept and pickled.
        given = {
            name: _called(name, value, mesh.points) if callable(value) else copy.deepcopy(value)
            for name in ("mean", "std", "length", "rotation")
            for value in [getattr(recipe, name)]
        }
        recipe = dataclasses.replace(recipe, marginal=_as_marginal(recipe.marginal), **given)
        self._mesh, self._recipe, self._measured = mesh, recipe, measured
        self._built = build(mesh, recipe, measured)
        super().__init__(recipe.marginal, self._built.terms)
        warn(*self._built.warnings)


def _as_marginal(marginal: Any) -> Distribution:
    if marginal is None:
        return Normal(mean=0, std=1)
    if isinstance(marginal, Distribution):
        return marginal
    if is_scipy(marginal):
        return Distribution.from_scipy(marginal)
    raise InputError(
        f"marginal must be a distribution such as rn.Normal(mean=, std=), not {marginal!r:.60}."
    )


def _called(name: str, function: Callable[..., Any], points: Floats) -> Any:
    try:
        return function(*points.T.copy())
    except TypeError as error:
        arguments = ", ".join("xyz"[: points.shape[1]])
        raise InputError(
            f"{name}= is called with an array for each coordinate, as in lambda {arguments}: ..., "
            f"and that failed: {error}"
        ) from error
