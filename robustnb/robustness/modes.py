"""One mode of a principal component analysis: its matrix, its members and its meaning."""

from numbers import Integral

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import special

from robustnb._text import counted, percent, quoted
from robustnb.errors import InputError
from robustnb.robustness.standardize import Floats

# The eigenvalue of an exact relation whose values were written with five or more digits.
_EXACT = 1e-8
# In an exact relation every loading counts that is not rounding.
_EXACT_LOADING = 1e-3
# Below this eigenvalue a mode is a combination that hardly scatters, not a joint movement.
_QUIET = 0.1
# A member has at least a tenth of the weight (the squared loading) of the strongest of its role.
_MEMBER = 0.1
# A role takes part if the mode carries a quarter of one variable's scatter in it.
_TAKES_PART = 0.25
# The chance of calling a mode a real tie when all variables are unrelated.
_FALSE_TIE = 0.05
# The share of a response's variance that makes a mode mostly that response's own.
_MOSTLY = 0.5
_NAMED = 3


def mode_matrix(result: xr.Dataset, mode: int) -> xr.DataArray:
    """The dyadic product eigenvalue * v v^T of one mode of ``rn.pca``, over ``row`` and ``column``.

    It is that mode's part of the correlation matrix: the matrices of all modes add up to it.

    >>> import robustnb as rn, xarray as xr
    >>> runs = xr.Dataset({"a": ("sample", [1, 2, 3, 4]), "b": ("sample", [1, 3, 2, 4])})
    >>> rn.mode_matrix(rn.pca(runs), 1).values.round(6)
    array([[0.9, 0.9],
           [0.9, 0.9]])
    """
    place = _place(result, mode)
    loading = result["loading"].values[place]
    names, roles = result["variable"].values, result["role"].values
    return xr.DataArray(
        result["eigenvalue"].values[place] * np.outer(loading, loading),
        dims=("row", "column"),
        coords={
            "row": names,
            "column": names,
            "row_role": ("row", roles),
            "column_role": ("column", roles),
            "mode": mode,
        },
        name="r",
    )


def mode_members(result: xr.Dataset, mode: int) -> tuple[list[str], list[str]]:
    """The inputs and the responses that a mode ties together, each strongest first."""
    inputs, responses = _members(result, _place(result, mode))
    names = result["variable"].values
    return names[inputs].tolist(), names[responses].tolist()


def mode_sentence(result: xr.Dataset, mode: int) -> str:
    """Say what a mode ties together, in which directions, and how far that can be trusted."""
    place = _place(result, mode)
    count = result.attrs["runs"]
    eigenvalue, loading = result["eigenvalue"].values[place], result["loading"].values[place]
    names = result["variable"].values
    inputs, responses = _members(result, place)
    members = np.concatenate([inputs, responses])
    everyone = quoted(names[members[np.argsort(-np.abs(loading[members]))]], 2 * _NAMED)
    if mode >= count:
        return (
            f"Mode {mode} means nothing: {counted(count, 'run')} can show only "
            f"{counted(count - 1, 'mode')}."
        )
    if eigenvalue < _EXACT:
        return (
            f"Mode {mode} has no scatter: {everyone} depend on each other exactly, so one of "
            "them follows from the others."
        )
    if _is_quiet(result, place):
        return (
            f"Mode {mode} is a combination of {everyone} that hardly scatters: one of them nearly "
            "follows from the others."
        )

    opening = f"Mode {mode} ({percent(result['explained'].values[place])} of the scatter)"
    stands_out = result["stands_out"].values[place]
    # What the larger modes leave over can stand out without tying anything together.
    large = stands_out and eigenvalue > result["noise_level"].values[0]
    if len(members) == 1 or not (large or _really_tied(result, place, members)):
        if _follows_all_inputs(result, place, responses):
            return f"{opening} ties {quoted(names[responses[:1]])} to many inputs, each weakly."
        if len(members) == 1:
            return f"{opening} is mostly {everyone} alone, and ties it to nothing else."
        return (
            f"{opening} mixes {everyone}, but no more than chance does in "
            f"{counted(count, 'run')}: read nothing into it."
        )
    if eigenvalue < 1 and not stands_out:
        return f"{opening} is a remainder: what the larger modes leave over of {everyone}."

    signs = loading * np.sign(loading[members[0]])
    if len(inputs) and len(responses):
        inputs = _with_effect(result, inputs, responses[: 2 * _NAMED])
        cause, effect = _movement(names, signs, inputs), _movement(names, signs, responses)
        sentence = f"{opening} ties inputs to responses: when {cause}, {effect}."
    else:
        who = "inputs only, hardly a response" if len(inputs) else "responses only, hardly an input"
        cause, effect = _movement(names, signs, members[:1]), _movement(names, signs, members[1:])
        sentence = f"{opening} ties {who}: when {cause}, {effect}."
    if not result["separable"].values[place]:
        sentence += " A neighbouring mode is about as large, so the two may be mixed."
    return sentence


def _place(result: xr.Dataset, mode: int) -> int:
    if not isinstance(result, xr.Dataset) or "loading" not in result or "mode" not in result.dims:
        raise InputError("Expected the result of rn.pca, as in rn.mode_matrix(rn.pca(runs), 1).")
    modes = result.indexes["mode"]
    if not isinstance(mode, Integral) or mode not in modes:
        raise InputError(f"There is no mode {mode!r}. Choose from {modes[0]} to {modes[-1]}.")
    return modes.get_loc(mode)


def _is_quiet(result: xr.Dataset, place: int) -> bool:
    # With few runs for the variables, chance alone makes eigenvalues as small as this edge.
    edge = max(1 - np.sqrt(result.sizes["variable"] / (result.attrs["runs"] - 1)), 0) ** 2
    return bool(result["eigenvalue"].values[place] < min(_QUIET, edge / 4))


def _members(result: xr.Dataset, place: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    eigenvalue, weight = result["eigenvalue"].values[place], result["loading"].values[place] ** 2
    is_input = result["role"].values == "input"
    if eigenvalue < _EXACT:
        member = weight >= _EXACT_LOADING**2 * weight.max()
    elif _is_quiet(result, place):
        # Without any one of these, the combination would scatter about twice as much.
        member = weight >= min(eigenvalue, weight.max() / 4)
    else:
        # Many weak inputs can drive one response, so each role is measured by its own strongest.
        # eigenvalue * weight is a variable's squared correlation with the mode.
        member = weight >= weight.max() / 4
        share = max(eigenvalue, 1) * weight
        # By chance one squared correlation reaches 4 / n, and the largest of p about 2 ln(p) / n.
        beyond_chance = share >= max(4, 2 * np.log(len(weight))) / result.attrs["runs"]
        for role in (is_input, ~is_input):
            if share[role].sum() >= _TAKES_PART:
                member |= role & beyond_chance & (weight >= _MEMBER * weight[role].max())
    order = np.argsort(-weight.round(12), kind="stable")
    return order[(member & is_input)[order]], order[(member & ~is_input)[order]]


def _really_tied(result: xr.Dataset, place: int, members: NDArray[np.intp]) -> bool:
    """Whether a member correlates with the strongest by more than any pair would by chance.

    One input with one response gives an eigenvalue of 2 at most, which noise among many
    variables exceeds. Their own correlation still shows that the tie is real.
    """
    loadings, eigenvalues = result["loading"].values, result["eigenvalue"].values
    leader = members[np.argmax(np.abs(loadings[place, members]))]
    r = (eigenvalues * loadings[:, leader]) @ loadings[:, members[members != leader]]
    size = loadings.shape[1]
    pairs = size * (size - 1) / 2
    chance = special.betainccinv(0.5, (result.attrs["runs"] - 2) / 2, _FALSE_TIE / pairs)
    return bool(np.max(r * r) > chance)


def _with_effect(
    result: xr.Dataset, inputs: NDArray[np.intp], responses: NDArray[np.intp]
) -> NDArray[np.intp]:
    """Drop the inputs that are in a mode only through their correlation with other inputs."""
    loadings, eigenvalues = result["loading"].values, result["eigenvalue"].values
    r = (eigenvalues[:, None] * loadings[:, inputs]).T @ loadings[:, responses]
    strongest = np.max(r * r, axis=1)
    return inputs[strongest >= min(4 / result.attrs["runs"], strongest.max())]


def _follows_all_inputs(result: xr.Dataset, place: int, responses: NDArray[np.intp]) -> bool:
    """Whether the mode is mostly one response that the inputs explain together (an F test).

    A mass, say, is a sum of many parts, none of which correlates with it beyond chance.
    """
    loadings, eigenvalues = result["loading"].values, result["eigenvalue"].values
    is_input = result["role"].values == "input"
    size = int(is_input.sum())
    freedom = result.attrs["runs"] - 1 - size
    if min(len(responses), size, freedom) < 1:
        return False
    if eigenvalues[place] * loadings[place, responses[0]] ** 2 < _MOSTLY:
        return False
    factors = np.sqrt(eigenvalues)[:, None] * loadings
    x, y = factors[:, is_input], factors[:, responses[0]]
    explained = y @ x @ np.linalg.lstsq(x, y)[0]
    level = _FALSE_TIE / (len(is_input) - size)
    return bool(explained > special.betainccinv(size / 2, freedom / 2, level))


def _movement(names: NDArray[np.str_], signs: Floats, members: NDArray[np.intp]) -> str:
    parts = []
    for verb, group in (
        ("rise", members[signs[members] > 0]),
        ("fall", members[signs[members] < 0]),
    ):
        if len(group):
            parts.append(f"{quoted(names[group], _NAMED)} {verb}{'s' if len(group) == 1 else ''}")
    return " and ".join(parts)
