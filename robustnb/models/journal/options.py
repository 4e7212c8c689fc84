"""What ``journal=`` takes."""

import os
import secrets
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

from robustnb.errors import InputError
from robustnb.models.journal.database import opened
from robustnb.models.user_path import user_path


@dataclass(frozen=True)
class Journal:
    """A journal's path with options; without them, give ``journal=`` the path alone.

    ``retry_failed`` makes the runs again that the journal holds as failed. ``same_model`` is your
    word that a change to the model does not affect the finished runs, so that they may be used.
    ``rn.load(path)`` gives the runs, also while another process adds to them.
    """

    path: str | os.PathLike[str]
    _: KW_ONLY
    retry_failed: bool = False
    same_model: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.path, str | os.PathLike) or not os.fspath(self.path):
            raise InputError(
                f"journal= must be the path of a file, such as 'study.journal', not {self.path!r}."
            )
        # A model may change the working folder between two runs.
        object.__setattr__(self, "path", user_path(self.path).absolute())


JournalOption = Journal | str | os.PathLike[str] | None


def as_journal(journal: JournalOption) -> Journal | None:
    return journal if journal is None or isinstance(journal, Journal) else Journal(journal)


def lasting_seed(rng: Any, journal: JournalOption) -> Any:
    """``rng``, or without one the journal's own seed: a repeated call must draw the same points."""
    if rng is not None or (given := as_journal(journal)) is None:
        return rng
    with opened(Path(given.path), create=True) as database, database.transaction():
        if database.fact("seed") is None:
            database.set_fact("seed", secrets.randbits(63))
        return database.fact("seed")
