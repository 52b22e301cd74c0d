"""The text in a report: names made safe to show, the words of a picture, and CSV."""

import csv
import io
import re
from typing import Any, NamedTuple

# Some spreadsheets split a line at semicolons, so a cell can start after one too.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[=+\-@])')


class TrajectoryWords(NamedTuple):
    """The words in the picture of a trajectory that differ between the kinds of result."""

    start: str
    """The key's name for the point at which the tour begins."""
    pause: str
    """The key's name for the time at a body."""
    cost: str
    """The format of the tour's `cost` or its `delta_v` in the title."""


def plain(value: object) -> str:
    """Spell out control characters, which XML forbids and which can reorder the text around."""
    return "".join(
        c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(value)
    )


def text_cell(text: str) -> str:
    """Return a user's text as a cell of a CSV, which no spreadsheet will run as a formula."""
    return _FORMULA.sub(r"\1'", plain(text))


def csv_text(rows: list[dict[str, Any]]) -> str:
    """Return rows as CSV, under a line of titles that are the keys of the first row."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), extrasaction="ignore")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def csv_of(rows: list[dict[str, Any]]) -> bytes:
    """Return the content of a CSV file of rows in which any text may be a user's."""
    safe = [
        {key: text_cell(v) if isinstance(v, str) else v for key, v in row.items()} for row in rows
    ]
    return csv_text(safe).encode()


def shortened(name: object, most: int = 32) -> str:
    """Return a name as printable text of at most so many characters."""
    text = plain(name)
    return text if len(text) <= most else text[: most - 1] + "…"
