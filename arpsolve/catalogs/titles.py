"""What the titles of a table's columns stand for."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from arpsolve.catalogs.epochs import date_field
from arpsolve.catalogs.text import tidy

NAME_FIELDS = ("full_name", "name", "designation", "number", "others", "code")
UNLISTED = 100
"""The rank of a date's title that is only recognised by its words."""

# Titles in lower case, without punctuation or unit; the best comes first.
_TITLES = {
    "full_name": "fullname numname",
    "name": "name object objectname target asteroid body",
    "designation": "pdes principaldesig designation desig",
    "number": "number num numbermp",
    "others": "otherdesigs",
    "code": "spkid id",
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
    "n": "n meanmotion",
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
    }.items()
}
_LOOSER_RANK = 50
_WITH_UNIT = re.compile(r"(.*?)(?:\s*[(\[](.*)[)\]]|(?:[ _./]|, )(au|km|m|deg|rad))", re.IGNORECASE)
_SYMBOL = re.compile(r"\s*\((a|e|i|q|m|w|om|node|peri|omega|ω)\)", re.IGNORECASE)
_NESTED = re.compile(r"^(orbital_data|orbit|elements)\.(?=\w)")
"""What pandas puts before the keys of an object inside another."""


class Meaning(NamedTuple):
    field: str
    """Empty for a column that is not read."""
    rank: int
    unit: str


def meanings_of(titles: Sequence[str]) -> list[Meaning]:
    meanings = [_meaning(title) for title in titles]
    taken = {meaning.field for meaning in meanings}
    taken |= {"name"} if taken.intersection(NAME_FIELDS) else set()
    if taken >= {"name", "e", "i", "om", "w"} and taken & {"a", "q"} and taken & {"ma", "tp"}:
        return meanings
    omegas = {}
    for k, title in enumerate(titles):
        if meanings[k].rank >= UNLISTED or not meanings[k].field:
            word, unit = _bare(title)
            if (field := _looser_field(word)) and field not in taken:
                meanings[k] = Meaning(field, _LOOSER_RANK, unit)
            elif word.lower() == "omega":
                omegas[k] = word, unit
    lacking = [field for field in ("om", "w") if field not in {m.field for m in meanings}]
    # Alone, omega is the node as often as the argument. Beside either, it can only be the other.
    by_case = dict(zip(sorted(word for word, _ in omegas.values()), lacking, strict=False))
    if len(omegas) == len(lacking) == len(by_case) and (len(lacking) == 1 or "omega" in by_case):
        for k, (word, unit) in omegas.items():
            meanings[k] = Meaning(by_case[word], _LOOSER_RANK, unit)
    return meanings


def field_of(title: str) -> str:
    """The field that a title stands for beside any others, or nothing."""
    return _meaning(title).field


def without_unit(title: str) -> str:
    return match[1] if (match := _WITH_UNIT.fullmatch(title)) else title


def recognised(titles: Sequence[str]) -> int:
    """How many fields these titles name."""
    return len({field for field, rank, _ in meanings_of(titles) if rank < UNLISTED} - {""})


def _meaning(title: str) -> Meaning:
    text, unit = _split(title)
    word = re.sub(r"[\W_]", "", text.lower())
    if word == "q" and "Q" in title:  # The aphelion distance.
        return Meaning("", 0, "")
    if word not in _FIELDS and (field := date_field(_NESTED.sub("", title))) in (
        "epoch",
        "tp",
        "date",
    ):
        # Of the titles that are not listed, one that says "epoch" comes first.
        return Meaning(field, UNLISTED + ("epoch" not in word), unit)
    return Meaning(*_FIELDS.get(word, ("", 0)), unit)


def _split(title: str) -> tuple[str, str]:
    """The title and its unit. A symbol in brackets, as in `Eccentricity (e)`, is neither."""
    text = tidy(title).replace("\N{OHM SIGN}", "Ω")
    if (symbol := _SYMBOL.search(text)) and symbol.start() > 3 and symbol[1] != "m":
        text = text[: symbol.start()] + text[symbol.end() :]
    if match := _WITH_UNIT.fullmatch(text):
        return match[1], (match[2] or match[3] or "").strip().lower()
    return text, ""


def _bare(title: str) -> tuple[str, str]:
    text, unit = _split(_NESTED.sub("", title))
    return re.sub(r"[^\w☊]|_", "", text), unit


def _looser_field(word: str) -> str:
    if word in ("Ω", "ω", "Q"):
        return {"Ω": "om", "ω": "w", "Q": ""}[word]
    if (listed := _FIELDS.get(word := word.lower())) is not None:
        return listed[0]
    return next((field for field, pattern in _LOOSER.items() if pattern.fullmatch(word)), "")
