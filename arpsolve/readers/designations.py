"""Converts the MPC's packed numbers and designations, in which letter case matters."""

import re
import string

_BASE_62 = string.digits + string.ascii_uppercase + string.ascii_lowercase
_PACKED = re.compile(
    r"[A-Z]\d{4}|~[0-9A-Z]{4}|[ACDIPX]?[I-L]\d\d[A-Y][0-9A-Z]\d[0-9A-Z]|_[0-9A-Z][A-Y][0-9A-Z]{4}",
    re.IGNORECASE | re.ASCII,
)
_PROVISIONAL = re.compile(r"(1[89]|2[01])(\d\d) ?([A-Y])([A-Z])(\d{0,3})")


def looks_packed(text: str) -> bool:
    """Tell whether the text, in some letter case, is a packed number or designation."""
    return _PACKED.fullmatch(text) is not None


def with_full_year(name: str) -> str:
    """Rewrite `A904 OA` as `1904 OA`, as some sources do. Any other name stays as it is."""
    return re.sub(r"^A(?=[89]\d\d [A-Z]{2}\d*$)", "1", name)


def unpack_designation(packed: str) -> str:
    """Return the readable form of a packed number or designation, and other text unchanged."""
    digit = _BASE_62.index
    if re.fullmatch(r"[0-9A-Za-z][0-9]{4}", packed):
        return f"({digit(packed[0]) * 10_000 + int(packed[1:])})"
    if re.fullmatch(r"~[0-9A-Za-z]{4}", packed):
        return f"({620_000 + _base_62(packed[1:])})"
    if re.fullmatch(r"[I-L][0-9]{2}[A-Y][0-9A-Za-z][0-9][A-Z]", packed):
        cycle = digit(packed[4]) * 10 + int(packed[5])
        year = f"{digit(packed[0])}{packed[1:3]}"
        # The system dates from 1925. Designations that were given to earlier years start with A.
        year = f"A{year[1:]}" if year < "1925" else year
        return f"{year} {packed[3]}{packed[6]}{cycle or ''}"
    if re.fullmatch(r"_[0-9A-Za-z][A-Y][0-9A-Za-z]{4}", packed):
        cycle, letter = divmod(_base_62(packed[3:]), 25)
        letters = string.ascii_uppercase.replace("I", "")
        return f"{2000 + digit(packed[1])} {packed[2]}{letters[letter]}{620 + cycle}"
    if re.fullmatch(r"(PL|T[123])S[0-9]{4}", packed):
        return f"{packed[3:]} {packed[0]}-{packed[1]}"
    return packed


def other_spellings(text: str) -> list[str]:
    """List the other ways to write a number or designation: packed, unpacked or as an SPK-ID."""
    text = text.strip("() ")
    found = [
        unpack_designation(text),
        with_full_year(text),
        re.sub(r"^1(?=[89]\d\d [A-Z])", "A", text),
    ]
    if comet := re.fullmatch(r"0*(\d+[PDI])", text):
        found.append(comet[1])
    if spk := re.fullmatch(r"20?(\d{6})|2(\d{7})", text):
        # JPL lengthened the SPK-IDs of numbered asteroids from 2,000,000 + n to 20,000,000 + n.
        n = int(spk[1] or spk[2])
        found += [str(20_000_000 + n), *[str(2_000_000 + n)] * (n < 1_000_000), str(n)]
    elif number := re.fullmatch(r"(\d{1,7})(\.0+)?", text):
        n = int(number[1])
        found += [
            str(n),
            f"{n}.0",
            *([_BASE_62[n // 10_000] + f"{n % 10_000:04}"] if n < 620_000 else []),
        ]
    elif (parts := _PROVISIONAL.fullmatch(text.upper())) and (cycle := int(parts[5] or 0)) < 620:
        order = f"{_BASE_62[cycle // 10]}{cycle % 10}"
        found.append(f"{_BASE_62[int(parts[1])]}{parts[2]}{parts[3]}{order}{parts[4]}")
    return [other for other in dict.fromkeys(found) if other != text]


def _base_62(digits: str) -> int:
    """Return the whole number that these digits write in base 62."""
    value = 0
    for digit in digits:
        value = value * 62 + _BASE_62.index(digit)
    return value
