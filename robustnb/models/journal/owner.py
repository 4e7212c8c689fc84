"""Whether a journal belongs to the model at hand."""

from collections.abc import Mapping
from typing import Any

from robustnb._text import counted, listing, quoted
from robustnb.errors import InputError
from robustnb.models.fingerprint import Fingerprint
from robustnb.models.journal.database import Database
from robustnb.models.journal.descriptions import Damaged
from robustnb.models.journal.options import Journal
from robustnb.models.model import Model
from robustnb.samples.stored_fields import FIELD


class Owner:
    """``inputs`` describes each input that the model takes: its ``shape`` and its ``attrs``."""

    def __init__(self, journal: Journal, model: Model, inputs: Mapping[str, Any]) -> None:
        self._journal, self._model, self._inputs = journal, model, dict(inputs)
        self._fingerprint = Fingerprint(model)

    def claim(self, database: Database) -> None:
        """Take the journal for this model, or refuse it. Call it within a transaction."""
        stored, inputs = database.fact("model"), database.fact("inputs")
        succeeded, pending = database.execute(
            "SELECT count(responses), count(*) - count(checksum) FROM runs"
        ).fetchone()
        is_described = inputs is not None and stored is not None
        if succeeded and not is_described:
            raise Damaged("the description of its model is lost")
        fits = is_described and _shapes(inputs) == _shapes(self._inputs)
        matches = fits and self._fingerprint.matches(stored["fingerprint"])
        if not succeeded and not (matches and pending):  # There is nothing to lose.
            database.execute("DELETE FROM runs")
        elif not fits:
            raise InputError(
                f"The journal '{self._journal.path}' holds runs of another model, with the inputs "
                f"{quoted(inputs)}; this one takes {quoted(self._inputs)}. Give it another path."
            )
        elif _fields(inputs) != _fields(self._inputs):
            raise InputError(
                f"The journal '{self._journal.path}' holds runs with another random field, in "
                "which the same coefficients mean other values. Give it another path."
            )
        elif not (matches or self._journal.same_model):
            raise self._refusal(stored, succeeded)
        database.set_fact("inputs", self._inputs)
        database.set_fact("responses", {"units": self._model.units, "labels": self._model.labels})
        if not (matches and succeeded):
            database.execute("DELETE FROM facts WHERE name = 'model'")
            self.sign(database)

    def sign(self, database: Database) -> None:
        """Store the fingerprint, less all that runs have been seen to change."""
        earlier = (database.fact("model") or {}).get("fingerprint")
        text = self._fingerprint.text((), earlier)
        database.set_fact("model", {"fingerprint": text, "parts": self._fingerprint.outline()})

    def _refusal(self, stored: Mapping[str, Any], succeeded: int) -> InputError:
        changed = self._fingerprint.changes(stored["fingerprint"], stored["parts"])
        what = f" What differs: {listing(changed)}." if changed else ""
        return InputError(
            f"The journal '{self._journal.path}' holds {counted(succeeded, 'run')} of another "
            f"model, or of this one before it was changed.{what} Give another path to start "
            "afresh. If the change does not affect those runs, pass "
            "journal=rn.Journal(path, same_model=True)."
        )


def _fields(inputs: Mapping[str, Any]) -> set[str]:
    return {each["attrs"][FIELD] for each in inputs.values() if FIELD in each["attrs"]}


def _shapes(inputs: Mapping[str, Any]) -> dict[str, list[int]]:
    return {name: list(each["shape"]) for name, each in inputs.items()}
