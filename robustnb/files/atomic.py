"""Write a file so that it is either complete or not touched at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from robustnb.errors import InputError
from robustnb.files.sources import FilePath


def target_path(path: FilePath) -> Path:
    """The path to write to, or the reason why there can be no such file."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"Expected the path of a file to write, not {type(path).__name__}.")
    target = Path(os.path.expanduser(path))  # noqa: PTH111 (Path's own raises for '~$a.xlsx')
    if os.path.isdir(target):  # noqa: PTH112 (Path's own raises for too long a name)
        raise InputError(f"'{target}' is a folder. Name a file in it.")
    if not os.path.isdir(target.parent):  # noqa: PTH112
        raise InputError(f"There is no folder '{target.parent}'. Create it first.")
    return target


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch file beside ``path``, which takes its place if the block succeeds."""
    # Writing through a link must change the file it points to, not replace the link.
    target = path.resolve()
    scratch = target.with_name(f".robustnb-{secrets.token_hex(8)}.tmp")
    try:
        try:
            if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
                raise PermissionError("it is read-only or no ordinary file")
            scratch.touch(exist_ok=False)
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"'{path}' cannot be written: {error.strerror or error}. Any earlier file is "
            "unchanged. Check the free space, your rights, and that no other program has it open."
        ) from error
