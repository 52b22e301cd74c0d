"""Finds what a file says of its centre and frame, which have to be the Sun and the ecliptic."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from arpsolve.astro.planets import PLANETS
from arpsolve.readers.rows import FileError
from arpsolve.readers.text import tidy, words_of

# Every pattern here reads words, in lower case and parted by single spaces.
_CENTRE_KEY = re.compile(
    r"((coord\w*|ref\w*|orbit\w*|frame) ?)?(cent(er|re)|(central|primary) ?body)"
    r"( ?(body|name|id|code))*"
)
_FRAME_KEY = re.compile(
    r"((coord\w*|ref\w*|orbit\w*|elements?) ?)*"
    r"(frame|plane|sys(te?m)?|coord\w*|origin|equinox|format|elem)( ?(name|code|type))?"
)
_KEY_AND_VALUE = re.compile(r"\W*([^:=,;\t]{1,40})[:=,;\t](.*)")
_MEASURE = r"(?! (radi|diam|dist|veloc|speed|grav|rot|approach|encounter|position|time|dynam))"
_DENIED = re.compile(
    r"\b(not|non|no|never|than|instead of|(convert|transform|rotat)\w*( \w+){0,3} from)"
    r"( the| in)? $"
)


class _Fault(NamedTuple):
    """Describes a wrong centre or frame, with patterns of the words that state it."""

    cause: str
    said: str
    """The words that show it, wherever they stand."""
    coded: str
    """The words that show it only as the value of a key such as `frame` or `center`."""
    unless: str
    """The words for what is wanted instead."""


_SUN = r"helio\w*|sun"
_FAULTS = (
    _Fault(
        "about the barycentre, not the Sun",
        rf"barycentric{_MEASURE}|ssb|(solar system|(about|to|wrt|on|at|around)( the)?) barycent\w+",
        r"bary\w*|bkep|bcom|bcart|bcrs",
        _SUN,
    ),
    _Fault(
        "about another body, not the Sun",
        rf"(geo|topo|jovi|areo|seleno|planeto)centric{_MEASURE}|earth cent(er|r)ed",
        r"^geo$|eci|gcr[sf]|teme",
        _SUN,
    ),
    _Fault(
        "in an equatorial frame, not the ecliptic",
        rf"equatorial{_MEASURE}|(mean|earth|earth s|true) equator|eme 2000",
        r"equator|eq|equ[mt]|equat",
        r"ecl\w*",
    ),
    _Fault(
        "in the equatorial frame ICRF, not the ecliptic", r"icr[fs]|fk 5", r"icr[fs]", r"ecl\w*"
    ),
    _Fault(
        "not referred to the equinox J2000",
        r"b 19[05]0|fk 4|(equinox|ecliptic) of date|(equinox( of)?( j)?|ecliptic( of)? j) "
        r"(?!2000)\d{4}",
        r"^(j )?19[05]0|of date|eclipb|^[mt]od$",
        r"j 2000",
    ),
    _Fault(
        "not referred to the ecliptic",
        r"(invariable|laplace) plane|galactic (frame|coord\w*)",
        r"invariable|laplace|galactic",
        r"ecl\w*",
    ),
)
_ANY_WORD = re.compile(rf"\b({'|'.join(f'{f.said}|{f.coded}|{f.unless}' for f in _FAULTS)})\b")
_WHOLE_CELL = re.compile(rf"({'|'.join(f.said for f in _FAULTS)}|bkep|bcom)( \w+){{0,3}}")
_OTHER_BODY = re.compile(rf"\b({'|'.join(PLANETS).lower()}|pluto|moon|emb)\b|^(500 )?[1-9]\d*$")
_LETTER = re.compile(r"[^-+.,0-9eE ]")
"""Matches a letter, or any other character that a number lacks."""
_WAY_OUT = "Export them again as heliocentric elements in the ecliptic of J2000"


class Statement(NamedTuple):
    """Holds a piece of a file that may name a centre or a frame."""

    line: int | str | None
    text: str
    """The text, as the file has it."""
    words: str
    keyed: bool
    """Whether the words are the value of a key for the centre or frame, and not prose."""


def in_line(line: int | str | None, text: str) -> Statement | None:
    """Return what a line outside the rows says of the centre or frame, or None for nothing."""
    text = tidy(text[:1000])
    if (pair := _KEY_AND_VALUE.fullmatch(text)) and is_key(pair[1]):
        return _keyed(line, text, pair[1], pair[2])
    words = words_of(text)
    return Statement(line, text, words, False) if _ANY_WORD.search(words) else None


def in_cells(line: int | str, cells: Sequence[tuple[str, str]]) -> Iterator[Statement]:
    """Yield what a row says of the centre or frame.

    `cells` has the title and the text of each cell that is neither a name nor an element.
    """
    for title, value in cells:
        text, words = f"{title} = {tidy(value)}", words_of(value[:200])
        if words and is_key(title):
            yield _keyed(line, text, title, value)
        elif _WHOLE_CELL.fullmatch(words):
            yield Statement(line, text, words, True)
        elif words in ("true", "yes", "y", "t", "1"):
            if _WHOLE_CELL.fullmatch(flag := words_of(title).removeprefix("is ")):
                yield Statement(line, text, flag, True)
        elif words in ("false", "no", "n", "f", "0"):
            opposites = {"heliocentric": "geocentric", "ecliptic": "equatorial"}
            if opposite := opposites.get(words_of(title).removeprefix("is ")):
                yield Statement(line, text, opposite, True)


def column_states_frame(title: str, texts: Sequence[str]) -> bool:
    """Tell whether any cell of a column says something of the centre or frame."""
    # A number only says something under a title that asks for it, where 0 or 1 would too.
    if any(_states_frame(title, number) for number in "01"):
        return any(_states_frame(title, text) for text in set(texts))
    if not _LETTER.search("".join(texts)):
        return False
    return any(_states_frame(title, text) for text in filter(_LETTER.search, set(texts)))


@lru_cache(maxsize=1 << 14)
def _states_frame(title: str, text: str) -> bool:
    """Tell whether a cell under this title says something of the centre or the frame."""
    return any(in_cells(0, [(title, text)]))


def in_titles(line: int | None, titles: Sequence[str]) -> list[Statement]:
    """List the titles as statements, since one such as `a_bary` names a centre or a frame."""
    return [Statement(line, title, words_of(title), True) for title in titles]


@lru_cache(maxsize=1024)
def is_key(title: str) -> bool:
    """Tell whether a column with this title holds the centre or the frame, as `refsys` does."""
    words = words_of(title)
    return bool(_CENTRE_KEY.fullmatch(words) or _FRAME_KEY.fullmatch(words))


def require_sun_and_ecliptic(statements: Sequence[Statement]) -> list[str]:
    """Refuse another centre or frame. Return warnings where the statements leave it open."""
    warnings = []
    for fault in _FAULTS:
        wanted = [s for s in statements if _affirms(fault.unless, s.words)]
        for found in statements:
            if not _affirms(
                f"{fault.said}|{fault.coded}" if found.keyed else fault.said, found.words
            ):
                continue
            # The ecliptic of J2000 is defined in the ICRF, so files rightly name both.
            if wanted and "ICRF" in fault.cause:
                break
            quoted = repr(found.text[:120])
            if not wanted or (found.keyed and not any(s.keyed for s in wanted)):
                raise FileError(
                    f"{quoted} says that the elements are {fault.cause}. {_WAY_OUT}, or correct "
                    "that text if they are so already.",
                    found.line,
                )
            warnings.append(
                f"{quoted} suggests that the elements are {fault.cause}, and the file says "
                "otherwise too. They are read as heliocentric, in the ecliptic of J2000."
            )
            break
    if not any(_affirms(r"ecl\w*", s.words) for s in statements):
        for found in statements:
            if found.keyed and re.search(r"\bframe j 2000$", words_of(found.text)):
                warnings.append(
                    f"{found.text!r} is read as the ecliptic of J2000. In SPICE that name means "
                    "the equator: if it does here, convert the elements. If not, write ECLIPJ2000."
                )
    return warnings


def _keyed(line: int | str | None, text: str, key: str, value: str) -> Statement:
    """Return the statement of a key and its value, with the code of a centre put into words."""
    words = words_of(value[:200])
    if _CENTRE_KEY.fullmatch(words_of(key)):
        # The numbers are NAIF's, which Horizons takes too.
        if words in ("0", "500 0", "0 0"):
            words = "ssb"
        elif words in ("10", "500 10", "10 0"):
            words = "sun"
        elif _OTHER_BODY.search(words):
            words = "planetocentric"
    return Statement(line, text, words, True)


def _affirms(pattern: str, words: str) -> bool:
    """Tell whether the words match the pattern with no denial, such as `not`, just before."""
    matches = re.finditer(rf"\b({pattern})\b", words)
    return any(not _DENIED.search(words[: match.start()]) for match in matches)
