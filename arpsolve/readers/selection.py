"""Finds rows by name, number or designation, and suggests near misses."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import compress
from operator import not_

from arpsolve.model.errors import InputError
from arpsolve.readers.deadline import on_time
from arpsolve.readers.designations import looks_packed, other_spellings, unpack_designation
from arpsolve.readers.rows import FileError, Row, RowBlock
from arpsolve.readers.text import tidy

# "433 Eros (A898 PA)" or "(433) Eros". The digits of "2010 OB" and "6344 P-L" are no number.
_PARTS = re.compile(
    r"(?:\((\d+)\)|(\d+[PDI](?:-[A-Z]+)?(?=/)|"
    r"\d+(?= |$)(?! (?:[A-Z]{2}\d*|P-L|T-[123])(?: |$)))/?)?"
    r" ?(.*?) ?(?:\(([^()]*)\))?"
)
_MOST_SHOWN = 5
_ALWAYS_COMPARED = 5_000
"""Near misses are sought among this many first rows, and the later ones that hold half the name."""


def _words(text: str) -> list[str]:
    """Split a name into words in lower case, without accents or brackets."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", tidy(text).replace("’", "'"))
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return _folded(text).split()


def _folded(text: str) -> str:
    """Return a text in lower case, with spaces for its brackets and slashes."""
    return text.casefold().replace("(", " ").replace(")", " ").replace("/", " ")


def _words_of_each(texts: Sequence[str]) -> Iterable[list[str]]:
    """Split many names into words, all at once if they are ASCII."""
    joined = "\n".join(texts)
    if joined.isascii() and len(lines := _folded(joined).split("\n")) == len(texts):
        return map(str.split, lines)
    return map(_words, texts)


def _key(text: str) -> str:
    """Return the form in which names are compared.

    Accents, spaces and brackets make no difference. Letter case does only in a packed form.
    """
    key = "".join(_words(text))
    return bare if looks_packed(key) and looks_packed(bare := tidy(text).strip("() ")) else key


def same_name(first: str, second: str) -> bool:
    """Tell whether two names differ only in their case, accents, spaces or brackets."""
    return _key(first) == _key(second)


def positions_of(
    wanted: Sequence[str], names: Sequence[str], source: str = "the order"
) -> list[int]:
    """Find each wanted name, number or designation among the names of some candidates.

    An error calls the wanted names by their `source`.
    """
    positions: list[int] = []
    for text in wanted:
        found = [names.index(text)] if text in names else []
        for key in map(_key, [text, *other_spellings(text)]):
            found = found or [
                k
                for k, words in enumerate(_words_of_each(names))
                if key.lower() in "".join(words) and key in _keys_of(names[k])
            ]
        if len(found) != 1:
            shown = ", ".join(repr(names[k]) for k in found[:_MOST_SHOWN])
            fault = f"is ambiguous: it matches {shown}" if found else "names none of the candidates"
            raise InputError(f"In {source}, {text!r} {fault}.")
        if found[0] in positions:
            raise InputError(
                f"{source.capitalize()} names {names[found[0]]!r} twice. Leave one out."
            )
        positions += found
    return positions


def _keys(row: Row) -> set[str]:
    """Return the keys by which a row can be asked for."""
    return _keys_of(row.name, row.aliases)


def _keys_of(whole: str, aliases: Iterable[str] = ()) -> set[str]:
    """Return the keys of a name, of its aliases, and of its number and its designation alone."""
    labels = [whole, *aliases]
    if parts := _PARTS.fullmatch(tidy(whole)):
        number, name = parts[1] or parts[2] or "", parts[3]
        labels += [number, name, f"{number} {name}", parts[4] or ""]
    return set(map(_key, labels)) - {""}


class NameSearch:
    """Finds the rows that were asked for by name, among all the rows of a file."""

    def __init__(self, wanted: Iterable[str]) -> None:
        self._spellings = {text: [text, *other_spellings(text)] for text in wanted}
        self._keys = {text: _key(text) for texts in self._spellings.values() for text in texts}
        self._found: dict[str, list[Row]] = {text: [] for text in self._keys}
        self._texts: dict[str, list[str]] = {}
        for text, key in self._keys.items():
            self._texts.setdefault(key, []).append(text)
        self._in_other_case: dict[str, str] = {}
        self._packed = {
            key.lower(): text for text in self._spellings if looks_packed(key := self._keys[text])
        }
        # A key is a run of a label's words, so it ends with one. That rules out most rows cheaply.
        self._endings = {key[k:].lower() for key in self._keys.values() for k in range(len(key))}

    def offer(self, block: RowBlock) -> None:
        """Keep each row of a block that matches a wanted name."""
        labels, aliases, codes = block.heads[:3]
        if any(aliases):
            labels = [" ".join((name, *more)) for name, more in zip(labels, aliases, strict=True)]
        ruled_out = list(map(self._endings.isdisjoint, _words_of_each(labels)))
        if self._packed or not self._found.keys().isdisjoint(codes):
            for k, code in enumerate(codes):
                ruled_out[k] &= code not in self._found
                if code.lower() in self._packed:
                    self._in_other_case[self._packed[code.lower()]] = code
        for k in compress(range(len(labels)), map(not_, ruled_out)):
            self._compare(block.row(k))

    def _compare(self, row: Row) -> None:
        """Keep a row for each wanted name that it matches."""
        keys = _keys(row)
        for key in keys:
            if key.lower() in self._packed:
                self._in_other_case[self._packed[key.lower()]] = key
        matches = {text for key in keys for text in self._texts.get(key, ())}
        for text in matches | (self._found.keys() & {row.code}):
            if len(self._found[text]) <= _MOST_SHOWN or tidy(row.name) == text:
                self._found[text].append(row)

    def missing(self) -> list[str]:
        """List the wanted names that have matched no row."""
        return [text for text in self._spellings if not self.matches(text)]

    def matches(self, text: str) -> Sequence[Row]:
        """List the rows that match a text, or else those that match another spelling of it."""
        return next(filter(None, map(self._found.get, self._spellings[text])), [])

    def case_mistake(self, text: str) -> str | None:
        """Return a hint if the file has this packed designation in another case, or else None."""
        if (other := self._in_other_case.get(text)) is None:
            return None
        return (
            f"Letter case matters in a packed designation: {_unpacked(text)} is not the file's "
            f"{_unpacked(other)}."
        )

    def row(self, text: str, flag: str) -> Row:
        """Return the one row that a text names. A name as the file spells it outranks others."""
        found = self.matches(text)
        rows = [row for row in found if tidy(row.name) == text] or found
        if len(rows) > 1:
            shown = [f"{tidy(row.name)!r} (line {row.line})" for row in rows[:_MOST_SHOWN]]
            raise FileError(
                f"{flag} {text!r} is ambiguous: it matches {', '.join(shown)}"
                f"{' and more' if len(rows) > _MOST_SHOWN else ''}. "
                "Give the whole name, or make the names in the file differ."
            )
        return rows[0]

    def rows(self, texts: Sequence[str], flag: str) -> list[Row]:
        """Return the row that each text names. No row may be named twice."""
        named: dict[int | str, tuple[str, Row]] = {}
        for text in texts:
            row = self.row(text, flag)
            if row.line in named:
                raise FileError(
                    f"{flag} names {tidy(row.name)!r} twice, as {named[row.line][0]!r} and "
                    f"{text!r}. Leave one out.",
                    row.line,
                )
            named[row.line] = text, row
        return [row for _, row in named.values()]


def _unpacked(packed: str) -> str:
    """Write a packed designation with its readable form."""
    readable = unpack_designation(packed).strip("()")
    return packed if readable == packed else f"{packed} ({readable})"


def near_misses(wanted: Sequence[str], rows: Iterable[Row]) -> dict[str, list[str]]:
    """Return, for each text, the names of up to three rows that it may have meant."""
    # A number that is nearly right names an unrelated asteroid.
    keys = {text: key for text in wanted if (key := _key(text)) and not key.isdigit()}
    if not keys:
        return {}
    halves = [half for k in keys.values() for half in (k[: len(k) // 2], k[len(k) // 2 :])]
    # A letter or a few digits are in too many names to narrow the search.
    likely = re.compile(
        "|".join(re.escape(h) for h in halves if len(h) > (3 if h.isdigit() else 1))
    )
    names: dict[str, str] = {}
    for count, row in enumerate(rows):
        if count < _ALWAYS_COMPARED or (likely.pattern and likely.search(_key(row.name))):
            for key in _keys(row):
                if not key.isdigit():
                    names.setdefault(key, tidy(row.name))
    suggestions = {}
    for text, key in keys.items():
        close = difflib.get_close_matches(key, on_time(names), n=6, cutoff=0.7)
        close += sorted(other for other in names if other.startswith(key))[:3]
        suggestions[text] = list(dict.fromkeys(names[other] for other in close))[:3]
    return suggestions
