"""A path as a user writes it."""

import os
from pathlib import Path

from robustnb.errors import InputError


def user_path(path: str | os.PathLike[str]) -> Path:
    """With ``~`` as the home folder. ``Path.expanduser`` would raise for a name such as '~old'."""
    if "\0" in str(path):
        raise InputError(
            f"{str(path)!r:.200} is no path, since it holds a null character. If a backslash "
            "stands before a 0, write the path as r'...' or with forward slashes."
        )
    return Path(os.path.expanduser(path))  # noqa: PTH111
