"""From the bytes of a text file in any encoding to UTF-8."""

import codecs
import re
from dataclasses import dataclass

import numpy as np

from robustnb.errors import InputError
from robustnb.files.sources import Content

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"\x1f\x8b": "a gzip archive. Unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first",
    b"%PDF-": "a PDF document. Export the table as CSV or Excel",
    b"MATLAB 5": "a MATLAB file. Export the table with writetable",
    b"PAR1\x15": "a Parquet file. Read it with pandas and use rn.from_dataframe",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp850", "cp932", "gbk", "cp949", "big5"]
_START, _PIECE = 8192, 1 << 18
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# A tenth of random bytes are control characters; text has a few stray ones at most.
_BINARY_SHARE = 0.03
# What West European names and units hold, and never three of them in a row.
_WESTERN = re.compile(r"[äöüÄÖÜßàâçéèêëîïôùûÀÇÉÈáíóúñãõåøæÅØ°µ²³±·×€‰–’\xa0]{1,2}")


@dataclass(frozen=True)
class Decoded:
    """The text as UTF-8, the encoding it was in, and any doubt about that."""

    content: Content
    encoding: str
    doubt: str = ""


def decode(data: Content, encoding: str | None, title: str) -> Decoded:
    """Trust ``encoding``, else a byte-order mark, else valid UTF-8, else guess a code page."""
    for signature, what in _OTHER_FORMATS.items():
        if data[:8].startswith(signature):
            raise InputError(f"{title} is not a table but {what}.")
    encoding = encoding or _wide_encoding(data[:_START])
    if encoding:
        data = _strictly(data[:], encoding, title).encode()
    if data[:3] == codecs.BOM_UTF8 or data[-1:] in b"\x00\x1a":
        data = data[:].removeprefix(codecs.BOM_UTF8).rstrip(b"\x00\x1a")
    start = data[:_START]
    if len(_CONTROL.findall(start)) > max(1, _BINARY_SHARE * len(start)):
        raise InputError(
            f"{title} is binary, not a table in text or a workbook. Export it as CSV or Excel."
        )
    if encoding or _is_utf8(data):
        return Decoded(data, encoding or "utf-8")
    return _from_code_page(data[:])


def _is_utf8(data: Content) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _PIECE):
            piece = memoryview(data)[start : start + _PIECE]
            # NumPy tells pure ASCII sooner, unless the piece before ended inside a letter.
            if decoder.getstate()[0] or np.frombuffer(piece, np.uint8).max() > 127:
                decoder.decode(piece, final=start + _PIECE >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of every digit and Latin letter.
    even, odd = data[::2], data[1::2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def _strictly(data: bytes, encoding: str, title: str) -> str:
    try:
        return data.decode(encoding)
    except (LookupError, TypeError):
        raise InputError(
            f"There is no encoding {encoding!r}. Try 'utf-8', 'utf-16' or 'cp1252'."
        ) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{title} is not valid {encoding} in line {line}. "
            "It is cut short or in another encoding, which encoding= can name."
        ) from None


def _from_code_page(data: bytes) -> Decoded:
    escaped = data.decode(errors="surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", escaped))
    if len(re.findall("[\x80-\ud7ff]", escaped)) > stray:
        encoding = "utf-8"
        text = re.sub("[\udc80-\udcff]+", lambda match: _western(match[0]), escaped)
        place = next(re.finditer("[\udc80-\udcff]", escaped)).start()
        cause = "is UTF-8 except for a few bytes, which were read as cp1252"
    else:
        encoding, text = "cp1252", data.decode("cp1252", errors="replace")
        if all(_WESTERN.fullmatch(run) for run in set(re.findall(r"[^\x00-\x7f]+", text))):
            return Decoded(text.encode(), encoding)
        encoding = _likeliest_code_page(data)
        text = data.decode(encoding, errors="replace")
        place = next(re.finditer(r"[^\x00-\x7f]", text)).start()
        cause = f"does not say its encoding and was read as {encoding}"
    line = text.count("\n", 0, place) + 1
    excerpt = text[max(text.rfind("\n", 0, place) + 1, place - 15) : place + 25].splitlines()[0]
    return Decoded(
        text.encode(),
        encoding,
        f"The file {cause}, so line {line} reads '{excerpt}'. If that is wrong, pass encoding=, "
        "such as 'cp1252' (West European), 'cp1250', 'cp1251', 'cp932' or 'gbk'.",
    )


def _western(escaped: str) -> str:
    return escaped.encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _likeliest_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # The numbers would drown the few words that tell code pages apart.
    words = re.findall(rb"[^\x00-\x2f;]+", data[: 128 * _START])
    sample = b" ".join([word for word in words if not word.isascii()][:500])
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best and sample else "cp1252"
