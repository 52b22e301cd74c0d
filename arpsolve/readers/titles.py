"""Works out which field each title of a table's columns stands for."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from arpsolve.readers.epochs import date_field
from arpsolve.readers.text import tidy

NAME_FIELDS = ("full_name", "name", "designation", "number", "others", "code")
FEWEST_TITLES = 4
"""A line that names at least this many fields is a header."""
UNLISTED = 100
"""The rank of a date's title that is only recognised by its words."""

# Titles in lower case, without punctuation or unit; the best comes first.
_TITLES = {
    "full_name": "fullname numname",
    "name": "name object objectname target asteroid body",
    "designation": "pdes principaldesig designation desig",
    "number": "number num numbermp",
    "others": "otherdesigs",
    "code": "spkid id designationpacked",
    "epoch": "epochmjd mjd epoch epochjd jd epochcal",
    "tp": "tp tpjd tpmjd tpcal",
    "equinox": "equinox",
    "a": "a sma semimajoraxis",
    "q": "q periheliondist periheliondistance",
    "e": "e ecc eccentricity",
    "i": "i inc incl inclination",
    "om": "om node lan raan ascendingnode longitudeofascendingnode",
    "w": "w peri argperi argperiap argp argumentofperihelion argumentofperiapsis",
    "ma": "ma meananomaly m",
    "n": "n meanmotion meandailymotion",
}
_FIELDS = {
    title: (field, rank)
    for field, titles in _TITLES.items()
    for rank, title in enumerate(titles.split())
}
_LONGITUDE, _ARGUMENT = "lon(g|gitude)?", "arg(ument)?"
_PERIHELION = "peri(c|g|h|helion|ap|apsis|apse|center|centre)?"
# These serve only if the titles above leave a field out, so a file may have both.
_LOOSER = {
    field: re.compile(pattern)
    for field, pattern in {
        "name": "(target|obj|object|body|asteroid|comet|neo|mpc|sso)(name|id|desig|designation)|"
        "comet|des|designationandname|readabledes|prov(isional)?(id|des|desig|designation)",
        "a": "semi(major)?(ax|axis)?|semimajoraxisa",
        "q": f"qr|{_PERIHELION}dist(ance)?q?",
        "e": "ec|eccen|eccentricitye",
        "i": "in|inclin|inclinationi|orbitalinclination",
        "om": f"({_LONGITUDE}(of)?(the)?)?(asc|ascending)?node({_LONGITUDE})?(om|omega|ω)?|"
        "(big|capital|cap)omega|☊",
        "w": f"({_ARGUMENT}(of)?(the)?{_PERIHELION}|{_PERIHELION}{_ARGUMENT})(w|omega|ω)?|aop|"
        "(small|little)omega",
        "ma": "m(ean)?anom(aly)?(at)?(epoch|m|0)?|m0|ma0",
        "varpi": f"varpi|pomega|(w|omega)(bar|tilde)|(bar|tilde)(w|omega)|"
        f"{_LONGITUDE}(of)?(the)?{_PERIHELION}|{_PERIHELION}{_LONGITUDE}",
        "nu": "trueanom(aly)?|nu|ν|ta|f",
    }.items()
}
_SYMBOLS = {"Ω": "om", "ω": "w", "ϖ": "varpi", "Q": ""}
_LOOSER_RANK = 50
_STANDS_IN_FOR = {"varpi": {"w"}, "nu": {"ma", "tp"}}
"""The longitude of perihelion and the true anomaly are read only if their set is absent."""
_WITH_UNIT = re.compile(
    r"(.*?)(?:\s*[(\[](.*)[)\]]|(?:[ _./]|, )(au|km|m|deg|degrees|rad|radians))", re.IGNORECASE
)
_LETTER = "(w|ω|omega|a|e|i|m|q|n)"
_OVERLINED = re.compile("[~¯]_?(w|ω|omega)|(w|ω|omega)_?[~¯\u0303-\u0305]", re.IGNORECASE)
_MARKED = re.compile(f"[~¯±]_?{_LETTER}|{_LETTER}_?[~¯±'′’\u0300-\u036f]", re.IGNORECASE)
"""A mark makes another quantity of a symbol, such as a proper element, a rate or an error."""
_SYMBOL = re.compile(r"\s*\((a|e|i|q|m|w|om|node|peri|omega|ω)\)", re.IGNORECASE)
_NESTED = re.compile(r"^(orbital_data|orbit|elements|coordinates)\.(?=\w)")
"""Matches what pandas puts before the keys of an object inside another."""


class Meaning(NamedTuple):
    """Holds a title's field, its rank among that field's titles (lowest is best) and its unit."""

    field: str
    """The field, which is empty for a column that is not read."""
    rank: int
    unit: str


_UNREAD, _MASS = Meaning("", 0, ""), Meaning("", 1, "")


def meanings_of(titles: Sequence[str]) -> list[Meaning]:
    """List the meaning of each title of a header.

    The listed titles come first. Looser spellings count only for the fields that those leave out.
    """
    meanings = [_meaning(title) for title in titles]
    for k in _masses(titles):
        meanings[k] = _MASS
    taken = {meaning.field for meaning in meanings}
    taken |= {"name"} if taken.intersection(NAME_FIELDS) else set()
    if taken >= {"name", "e", "i", "om", "w"} and taken & {"a", "q"} and taken & {"ma", "tp"}:
        return meanings
    omegas, words = {}, [_letters_and_unit(title)[0] for title in titles]
    for k, title in enumerate(titles):
        if meanings[k].rank >= UNLISTED or meanings[k][:2] == _UNREAD[:2]:
            word, unit = _letters_and_unit(title)
            # In adam_core's tables. Anywhere else it is as likely to be the aphelion distance.
            field = "w" if word == "ap" and "raan" in words else _looser_field(word)
            if field and field not in taken:
                meanings[k] = Meaning(field, _LOOSER_RANK, unit)
            elif word.lower() == "omega":
                omegas[k] = word, unit
    found = {meaning.field for meaning in meanings}
    lacking = [field for field in ("om", "w") if field not in found]
    # Alone, omega is the node as often as the argument. Beside either, it can only be the other.
    by_case = dict(zip(sorted(word for word, _ in omegas.values()), lacking, strict=False))
    if len(omegas) == len(lacking) == len(by_case) and (len(lacking) == 1 or "omega" in by_case):
        for k, (word, unit) in omegas.items():
            meanings[k] = Meaning(by_case[word], _LOOSER_RANK, unit)
    found = {meaning.field for meaning in meanings}
    spare = {field for field, usual in _STANDS_IN_FOR.items() if usual & found}
    return [_UNREAD if meaning.field in spare else meaning for meaning in meanings]


def is_true_anomaly(title: str) -> bool:
    """Tell whether a column's title names the true anomaly, loose spellings included."""
    return _looser_field(_letters_and_unit(title)[0]) == "nu"


def _masses(titles: Sequence[str]) -> list[int]:
    """List the columns titled `m` that are masses, since another column places the body."""
    if "m" not in (plain := [without_unit(tidy(title)) for title in titles]):
        return []
    others = {_looser_field(_letters_and_unit(title)[0]) for title in plain if title != "m"}
    # Where every title is in lower case, m may have been M, beside its own true anomaly.
    is_mass = "ma" in others or ("nu" in others and any(title != title.lower() for title in plain))
    return [k for k, title in enumerate(plain) if title == "m" and is_mass]


def field_of(title: str) -> str:
    """Return the field that a title stands for whatever the other titles are, or ""."""
    return _meaning(title).field


def without_unit(title: str) -> str:
    """Return a title without its unit: `a (AU)` gives `a`."""
    return match[1] if (match := _WITH_UNIT.fullmatch(title)) else title


def recognised(titles: Sequence[str]) -> int:
    """Count the different fields that the titles name."""
    return len({field for field, rank, _ in meanings_of(titles) if rank < UNLISTED} - {""})


def _meaning(title: str) -> Meaning:
    """Return the meaning of one title, if it is a listed title or that of a date."""
    text, unit = _text_and_unit(title)
    word = re.sub(r"[\W_]", "", text.lower())
    if word == "q" and "Q" in title:  # The aphelion distance.
        return _UNREAD
    if _MARKED.fullmatch(unicodedata.normalize("NFD", text)):
        return _UNREAD
    if word not in _FIELDS and (field := date_field(_NESTED.sub("", title))) in (
        "epoch",
        "tp",
        "date",
    ):
        # Of the titles that are not listed, one that says "epoch" comes first.
        return Meaning(field, UNLISTED + ("epoch" not in word), unit)
    return Meaning(*_FIELDS.get(word, ("", 0)), unit)


def _text_and_unit(title: str) -> tuple[str, str]:
    """Return a title's text and its unit. A symbol, as in `Eccentricity (e)`, is dropped."""
    text = tidy(title).replace("\N{OHM SIGN}", "Ω")
    if (symbol := _SYMBOL.search(text)) and symbol.start() > 3 and symbol[1] != "m":
        text = text[: symbol.start()] + text[symbol.end() :]
    if match := _WITH_UNIT.fullmatch(text):
        return match[1], (match[2] or match[3] or "").strip().lower()
    return text, ""


def _letters_and_unit(title: str) -> tuple[str, str]:
    """Return a title's letters and digits, in their own case, and its unit.

    A symbol with a mark gives "", except that an overlined ω gives `varpi`.
    """
    text, unit = _text_and_unit(_NESTED.sub("", title))
    if _MARKED.fullmatch(letters := unicodedata.normalize("NFD", text)):
        return "varpi" if _OVERLINED.fullmatch(letters) else "", unit
    return re.sub(r"[^\w☊]|_", "", text), unit


def _looser_field(word: str) -> str:
    """Return the field of a title's letters, looser spellings included, or ""."""
    if word in _SYMBOLS:
        return _SYMBOLS[word]
    if (listed := _FIELDS.get(word := word.lower())) is not None:
        return listed[0]
    return next((field for field, pattern in _LOOSER.items() if pattern.fullmatch(word)), "")
