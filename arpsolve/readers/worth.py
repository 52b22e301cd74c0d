"""Reads what each target is worth, from the column that --maximise names."""

import numpy as np

from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.readers.batches import RowBatch
from arpsolve.readers.rows import FileError, Row, chunks
from arpsolve.readers.text import tidy
from arpsolve.readers.where import column_source, column_titles, refuse_thousands, values_in

_GREATEST = 1e20


def worth_of(batch: RowBatch, column: str, chosen: Ints) -> Floats:
    """Return the value of each chosen row, or NaN for a blank. Refuse text, and a value under 0."""
    if (source := column_source(column, batch.layout, "--maximise")) is None:
        if not batch.layout.is_shared:
            return np.full(len(chosen), np.nan)
        raise FileError(
            f"--maximise: there is no column {column[:80]!r}. Give the word visits, or one of "
            f"{column_titles([batch.layout])}."
        )
    values = values_in(batch, source)[chosen]
    texts = [""] * batch.size if source.position is None else batch.texts(source.position)
    if source.position is not None and not source.quantity:
        refuse_thousands(batch, source.position)
    for row in chosen[~((values >= 0) & (values < _GREATEST))].tolist():
        if text := tidy(texts[row]):
            raise FileError(
                f"{column} is {text[:40]!r}, and --maximise needs a number from 0 to 1e20. Mend "
                "it, or leave the row out with --where.",
                batch.block.lines[row],
            )
    return values


def worth_of_row(row: Row, column: str) -> float:
    """Return the value of one row, or NaN for a blank."""
    ((block,),) = chunks([(row.line, row.raw, row.layout)])
    return float(worth_of(RowBatch(block), column, np.zeros(1, np.int64))[0])
