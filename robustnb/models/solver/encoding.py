"""The text of a solver's files, in whatever encoding they come."""

import codecs

_MARKS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


def decoded(content: bytes) -> tuple[str, str]:
    """The text, and an encoding that turns it into the very same bytes again."""
    encoding = _MARKS.get(content[:2], "utf-8")
    try:
        return content.decode(encoding), encoding
    except UnicodeDecodeError:
        return content.decode("latin-1"), "latin-1"


def readable(content: bytes) -> str:
    """The text with plain line ends and no byte order mark."""
    text = decoded(content)[0].removeprefix("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n")
