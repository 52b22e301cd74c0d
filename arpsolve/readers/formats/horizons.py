"""Reads JPL Horizons' osculating elements: as text, CSV, the API's JSON or astroquery's table."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from arpsolve.astro.elements import AU
from arpsolve.model.errors import InputError
from arpsolve.readers.columns import Columns, Unreadable
from arpsolve.readers.epochs import to_mjd
from arpsolve.readers.frames import in_line, require_sun_and_ecliptic
from arpsolve.readers.remarks import Remarks
from arpsolve.readers.rows import Cell, FileError, Record
from arpsolve.readers.text import numbered, tidy, to_number

HORIZONS_TABLE = re.compile(r'^[ \t"]*\$\$[SE]OE\W*$', re.MULTILINE | re.IGNORECASE)
ASK_HORIZONS = (
    "Ask Horizons for Osculating Orbital Elements (EPHEM_TYPE=ELEMENTS), with the centre 500@10 "
    "and the ecliptic as the reference plane."
)

_LABELS = ("EC", "QR", "IN", "OM", "W", "TP", "N", "MA", "TA", "A", "AD", "PR")
_USED = ("JD", "A", "QR", "EC", "IN", "OM", "W", "MA")
_COLUMNS = Columns(["name", "JDTDB", "A", "QR", "EC", "IN", "OM", "W", "MA"])
_SETTING = re.compile(
    r"(target body name|center body name|output units|reference frame|reference plane|"
    r"coordinate syste?m)\s*:\s*([^{]*)",
    re.IGNORECASE,
)
_FIRST_LINE = re.compile(r"(\S+)\s*=\s*(?:A\.D\.|B\.C\.)")
_LABEL = re.compile(r"([A-Za-z]+)\s*=")

_Lines = Iterator[tuple[int, str]]
_Settings = dict[str, tuple[int, str]]


def horizons_records(lines: Iterable[str], remarks: Remarks) -> Iterator[Record]:
    """Yield the newest record of each body in Horizons' text or CSV.

    The answers for several bodies may follow one another.
    """
    return newest_of_each(_tables(numbered(lines), remarks), remarks)


def is_horizons_answer(value: Mapping[str, Any]) -> bool:
    """Tell whether a JSON object is an answer of Horizons' API, with its text in `result`."""
    result = value.get("result")
    return isinstance(result, str) and ("$$SOE" in result or "horizons" in str(value).lower())


def answer_records(value: Mapping[str, Any], place: str, remarks: Remarks) -> Iterator[Record]:
    """Yield the records in the `result` of one JSON answer of Horizons' API."""
    if not HORIZONS_TABLE.search(text := value["result"]):
        said = tidy(str(value.get("error") or text))[:120]
        raise FileError(f"this answer of Horizons has no table ({said!r}). {ASK_HORIZONS}", place)
    try:
        for line, cells, layout in horizons_records(io.StringIO(text, None), remarks):
            yield f"{place}, line {line} of its result", cells, layout
    except FileError as error:
        raise FileError(str(error), f"{place}, line {error.line} of its result") from error


def is_from_astroquery(titles: Sequence[str]) -> bool:
    """Tell whether the titles are those of a Horizons table from astroquery, by `targetname`."""
    return "targetname" in (tidy(title).lower() for title in titles)


def newest_of_each(records: Iterable[Record], remarks: Remarks) -> Iterator[Record]:
    """Yield the newest of each run of records with one name, and warn if there are several.

    A table gives one body at many dates, and each would otherwise count as a target of its own.
    """
    for name, same in groupby(records, lambda record: _cell(record, "name").text.strip()):
        newest = next(rows := iter(same))
        for record in rows:
            newest = max(newest, record, key=_epoch)
            remarks.warn(
                "a body is given at several dates, and only the newest is used. Ask for one near "
                "the start of the mission.",
                f"The first such body is {tidy(name)!r}.",
            )
        yield newest


def _cell(record: Record, field: str) -> Cell:
    """Return a record's cell for a field. If it has none, its line stands in as the text."""
    _, cells, layout = record
    if (position := layout.positions.get(field)) is None:
        return Cell(field, str(record[0]))
    return Cell(layout.titles[position], layout.column(position, [cells])[0])


def _epoch(record: Record) -> float:
    """Return the MJD of a record's epoch."""
    try:
        return to_mjd(_cell(record, "epoch"))
    except InputError as error:
        raise FileError(f"{error} Mend the row.", record[0]) from error


def _tables(lines: _Lines, remarks: Remarks) -> Iterator[Record]:
    """Yield a record for each row of each table between $$SOE and $$EOE."""
    settings: _Settings = {}
    header = ""
    for number, line in lines:
        if setting := _SETTING.match(line):
            if (key := setting[1].lower()) in settings:
                raise _no_table(settings[key][0])
            settings[key] = number, setting[2].strip(' ,;\t"')
        elif re.match(r"JD(TDB|CT|TT|UT)\W*[,;\t]", line, re.IGNORECASE):
            header = line
        elif line.upper() == "$$EOE":
            raise FileError("a table ends here, and the line $$SOE that begins it is lost.", number)
        elif line.upper() == "$$SOE":
            name, per_au = _read_heading(settings, number, remarks)
            table = _until_end(lines, number)
            for first, values in _csv_rows(table, header) if header else _text_rows(table):
                yield first, _cells(name, values, per_au, first), _COLUMNS
            settings, header = {}, ""
    if "target body name" in settings:
        raise _no_table(settings["target body name"][0])


def _no_table(line: int) -> FileError:
    """Return the error for a heading that no table follows."""
    return FileError(f"no table follows this heading, so it may be cut short. {ASK_HORIZONS}", line)


def _read_heading(settings: _Settings, line: int, remarks: Remarks) -> tuple[str, float]:
    """Return the body that a table's heading names, and how many of its units make one AU.

    It refuses a centre other than the Sun or a frame other than the ecliptic, and warns if either
    is not stated.
    """
    if "target body name" not in settings:
        raise FileError("no line `Target body name:` says whose table this is. Add one.", line)
    centre = settings.get("center body name")
    frames = [said for key, said in settings.items() if key.startswith(("ref", "coord"))]
    stated = [in_line(n, f"{key}: {text}") for key, (n, text) in settings.items() if key[0] in "cr"]
    require_sun_and_ecliptic([statement for statement in stated if statement])
    if centre and not re.match(r"sun\b", centre[1], re.IGNORECASE):
        raise FileError(f"the centre is {centre[1]!r}, not the Sun. {ASK_HORIZONS}", centre[0])
    if frames and not any("ecliptic" in text.lower() for _, text in frames):
        raise FileError(f"{frames[-1][1]!r} is not the ecliptic. {ASK_HORIZONS}", frames[-1][0])
    if not (centre and frames):
        remarks.warn(
            "a table's heading lacks its centre or its frame. It is read as heliocentric, in the "
            "ecliptic of J2000.",
            f"The first such table begins at line {line}.",
        )
    in_km = settings.get("output units", (0, ""))[1].upper().startswith("KM")
    return settings["target body name"][1], AU if in_km else 1.0


def _until_end(lines: _Lines, start: int) -> _Lines:
    """Yield the lines of a table up to $$EOE, and refuse a table that lacks that line."""
    for number, line in lines:
        if line.upper() == "$$EOE":
            return
        if line.upper() == "$$SOE" or _SETTING.match(line):
            break
        yield number, line
    raise FileError("this table is cut short: no line $$EOE ends it. Download it again.", start)


def _csv_rows(table: _Lines, header: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield the line of each row of a CSV table, and its values by label."""
    mark = max(",;\t", key=header.count)

    def split(line: str) -> list[str]:
        try:
            return next(csv.reader([line], delimiter=mark, skipinitialspace=True))
        except csv.Error:
            return []

    titles = ["JD", *(title.strip(' "').upper() for title in split(header)[1:])]
    for number, line in table:
        if len(cells := split(line)) != len(titles):
            raise FileError(
                f"the row has {len(cells)} fields, and the header {len(titles)}.", number
            )
        yield number, dict(zip(titles, cells, strict=True))


def _text_rows(table: _Lines) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield the first line of each row of a text table, and its values by label.

    A row is a line with its date, and then twelve numbers, with or without their labels.
    """
    first, date, text = 0, "", ""
    for number, line in table:
        if start := _FIRST_LINE.match(line):
            if first:
                yield first, _labelled(date, text)
            first, date, text = number, start[1], ""
        elif not first or len(text) > 2000:
            raise FileError(f"this is not a row of elements under its date. {ASK_HORIZONS}", number)
        else:
            text += f" {line}"
    if first:
        yield first, _labelled(date, text)


def _labelled(date: str, text: str) -> dict[str, str]:
    """Return the values of a row of text by label, or only its date if they are unclear."""
    before, *rest = _LABEL.split(text)
    if not rest:
        words = before.split()
        return {"JD": date} | (dict(zip(_LABELS, words, strict=True)) if len(words) == 12 else {})
    values = dict(zip(map(str.upper, rest[::2]), rest[1::2], strict=True))
    return {"JD": date} | (values if 2 * len(values) == len(rest) else {})


def _cells(name: str, values: dict[str, str], per_au: float, line: int) -> list[str]:
    """List a row's cells in the order of `_COLUMNS`, with its lengths in AU."""
    if values.keys() & {"X", "VX", "LT", "RG"} or any("R.A." in title for title in values):
        raise FileError(
            f"this table of Horizons holds positions, not elements. {ASK_HORIZONS}", line
        )
    if lacking := [label for label in _USED if label not in values]:
        return Unreadable([name, values["JD"]], f"the row has no single value for {lacking[0]}.")
    for label in ("A", "QR") if per_au != 1 else ():
        if math.isfinite(length := to_number(values[label])):
            values[label] = repr(length / per_au)
    return [name, *(values[label] for label in _USED)]
