"""Write runs as a table."""

import pandas as pd


def csv_text(frame: pd.DataFrame) -> str:
    """CSV in which no text can be taken for a formula."""

    def guard(cell: object) -> object:
        return "'" + cell if isinstance(cell, str) and cell[:1] in tuple("=+-@\t\r") else cell

    return frame.map(guard).rename(columns=guard).to_csv(index=False)
