"""Finds the header of a table, and the way in which its lines are split."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from arpsolve.readers.text import holds_elements
from arpsolve.readers.titles import FEWEST_TITLES, recognised

_RULE = re.compile(r" *-+( +-+){3,}\s*")
_ECSV_KEY = r"""(?:^|[{,#]|- )\s*%s: ['"]?([^,}'"\n]+)"""


@dataclass(frozen=True)
class Header:
    """Describes a table's header: its line from 1, its titles, and how to split its rows."""

    line: int
    titles: list[str]
    delimiter: str = ""
    """The character between two cells, which is empty for white space."""
    starts: tuple[int, ...] = ()
    """Where the columns start, if a rule of dashes gives their widths."""
    has_runs: bool = False
    """Whether several tabs in a row part two cells, as where a person has lined the columns up."""


def find_header(head: Sequence[str]) -> Header | None:
    """Choose the line, and the way of splitting it, that names the most fields."""
    best, most = None, FEWEST_TITLES - 1
    for k, line in enumerate(head):
        if holds_elements(line):
            if best and not line.startswith("#"):
                break
            continue
        for header in _possible_headers(k + 1, line[:10_000], "".join(head[k + 1 : k + 2])):
            count = recognised(header.titles)
            # A comment that lists the columns gives way to a header that does.
            if count > most or (
                best and count == most and best.line <= k and head[best.line - 1].startswith("#")
            ):
                best, most = header, count
    if best and best.delimiter == "\t" and _has_runs(best.titles, head[best.line :]):
        return replace(best, titles=filled(best.titles), has_runs=True)
    return best


def filled(cells: Sequence[str]) -> list[str]:
    """List the cells that are not blank."""
    return [cell for cell in cells if cell.strip()]


def slices(line: str, starts: Sequence[int]) -> list[str]:
    """Cut a line into cells that begin at `starts`, and strip each."""
    return [line[start:end].strip() for start, end in zip(starts, [*starts[1:], None], strict=True)]


def ecsv_units(comments: Sequence[str], titles: Sequence[str]) -> list[str]:
    """Return the unit that the comments of an ECSV file give each title, or "" for none."""
    columns = []
    for column in re.split(r"(?m)^# ?(?=- )", "\n".join(comments).partition("# meta:")[0]):
        name, unit = (re.search(_ECSV_KEY % key, column) for key in ("name", "unit"))
        columns += [(name[1].strip(), unit[1].strip() if unit else "")] if name else []
    if len(columns) == len(titles):  # A title may have been edited since.
        return [unit for _, unit in columns]
    return [dict(columns).get(title.strip(), "") for title in titles]


def _possible_headers(number: int, line: str, following: str) -> Iterator[Header]:
    """Yield the header that a line would be under each way of splitting it."""
    if _RULE.fullmatch(following):
        starts = (0, *(gap.end() for gap in re.finditer("- +(?=-)", following)))
        yield Header(number, slices(line, starts), starts=starts)
    line = line.lstrip("#")
    for delimiter in ",;\t|":
        titles = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        yield Header(number, titles, delimiter)
    yield Header(number, re.split(r"\s{2,}", line.strip()))
    yield Header(number, re.split(r"\s+(?![\s(\[])", line.strip()))


def _has_runs(titles: Sequence[str], lines: Sequence[str]) -> bool:
    """Tell whether a table is aligned with runs of tabs, so that a run is one separator.

    That is so if most rows have as many filled cells as the header, but some have their blank cells
    in other places.
    """
    rows = [line.split("\t") for line in lines if holds_elements(line) and line[0] != "#"]
    fitting = [row for row in rows if len(filled(row)) == len(filled(titles))]

    def blanks(cells: Sequence[str]) -> list[bool]:
        return [not cell.strip() for cell in "\t".join(cells).rstrip().split("\t")]

    moved = any(len(row) != len(titles) and blanks(row) != blanks(titles) for row in fitting)
    return moved and 2 * len(fitting) > len(rows)
