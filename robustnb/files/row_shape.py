"""What the rows of runs in a file look like, and how well any row fits that."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from robustnb.files.rows import BLANKS, NUMBER, TEXT, WIDE_BLANKS, Row
from robustnb.files.sources import check_width

_NUMBERED = re.compile(r"#\d+")


@dataclass(frozen=True)
class RowShape:
    """The number of cells of a run and the places of its numbers.

    ``separator`` is empty for a workbook; ``missing`` holds the user's own words for no value.
    """

    width: int
    numeric: tuple[int, ...]
    separator: str
    missing: tuple[str, ...]

    @property
    def by_blanks(self) -> bool:
        """Whether blanks separate the cells, so that an empty cell leaves no trace."""
        return self.separator in (BLANKS, WIDE_BLANKS)

    def tally(self, row: Row) -> tuple[int, int]:
        """How many numbers and how many texts the row has where a run has numbers."""
        kinds = row.kinds(self.missing)
        found = [kinds[place] for place in self.numeric if place < len(kinds)]
        return found.count(NUMBER), found.count(TEXT)

    def is_comment(self, row: Row) -> bool:
        """'#12' is a run's label in a column of text, and a run struck out in one of numbers."""
        return row.is_comment and (self.numeric[0] == 0 or not _is_numbered(row))

    def is_filler(self, row: Row) -> bool:
        return row.is_blank or row.is_rule or self.is_comment(row)

    def is_run(self, row: Row) -> bool:
        """Whether the row is beyond doubt a run."""
        numbers, texts = self.tally(row)
        return (
            not texts
            and 2 * numbers > len(self.numeric)
            and (len(row.cells) == self.width or not self.by_blanks)
            and not self.is_comment(row)
        )

    def is_wordy(self, row: Row) -> bool:
        """Whether the row is a header or prose, and not a run with a few bad cells."""
        numbers, texts = self.tally(row)
        if self.by_blanks and len(row.cells) != self.width:
            kinds = row.kinds(self.missing)
            surplus = kinds.count(TEXT) - (self.width - len(self.numeric))
            return surplus > 0 and (surplus >= kinds.count(NUMBER) or not numbers)
        return bool(texts) and not numbers


def find_shape(rows: Sequence[Row], separator: str, missing: tuple[str, ...]) -> RowShape | None:
    """The shape that holds the most numbers; None if there are no numbers."""
    kinds = [row.kinds(missing) for row in rows if not row.is_comment or _is_numbered(row)]
    weights: Counter[int] = Counter()
    for letters in kinds:
        numbers = letters.count(NUMBER)
        # A line of prose that mentions a number counts for little.
        weights[len(letters)] += numbers * (10 if 2 * numbers >= letters.count(TEXT) else 1)
    if not weights.total():
        return None
    width = weights.most_common(1)[0][0]
    check_width(width)
    alike = [letters for letters in kinds if len(letters) == width and NUMBER in letters]
    columns = ["".join(letters) for letters in zip(*alike, strict=True)]
    numeric = [
        place
        for place, letters in enumerate(columns)
        if NUMBER in letters and letters.count(NUMBER) >= letters.count(TEXT)
    ]
    return RowShape(width, tuple(numeric), separator, missing) if numeric else None


def _is_numbered(row: Row) -> bool:
    return bool(_NUMBERED.fullmatch(str(row.cells[0])))
