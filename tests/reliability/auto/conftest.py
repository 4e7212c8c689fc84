import warnings

import pytest

import robustnb as rn


@pytest.fixture
def solve():
    """Run the default method on a problem. Its warnings are to be read from the result."""

    def solved(problem, *, cheap=False, **options):
        model = problem.vectorized if cheap else problem.plain
        options = {"failure": problem.failure, "rng": 1, "progress": False, **options}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rn.RobustnbWarning)
            return rn.failure_probability(model, problem.inputs, **options)

    return solved
