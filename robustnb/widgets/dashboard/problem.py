"""What the form states: inputs, a model and limits."""

from dataclasses import dataclass

from robustnb.models.model import Model
from robustnb.probability.inputs import Inputs


@dataclass(frozen=True)
class Problem:
    """``model`` is None for the metamodel of the runs, until that has been fitted.

    ``fitted`` names the inputs that were fitted to the runs, and ``notes`` has the doubts on them.
    """

    inputs: Inputs
    correlation: dict[tuple[str, str], float]
    model: Model | None
    model_code: str
    responses: tuple[str, ...]
    limits: tuple[str, ...]
    fitted: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def code(self) -> str:
        """Python that makes ``inputs`` and ``model``."""
        entries = "".join(f"    {name!r}: rn.{each!r},\n" for name, each in self.inputs.items())
        correlation = f", correlation={self.correlation!r}" if self.correlation else ""
        return f"inputs = rn.Inputs({{\n{entries}}}{correlation})\n{self.model_code}".rstrip()
