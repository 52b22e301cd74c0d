"""Names made safe to show, and the legs as CSV or as a .sol file."""

import csv
import io
import re

from arpsolve.checker.allowances import charges_of
from arpsolve.checker.document import Document, has_revolutions, is_keplerian, is_plan

_COLUMNS = ("origin", "target", "wait", "flight", "delta_v", "cost")
_NAMES = ("origin_name", "target_name", "depart_date", "arrive_date")
# Some spreadsheets split a line at semicolons, so a cell can start after one too.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[=+\-@])')


def plain(value: object) -> str:
    """Spell out control characters, which XML forbids and which can reorder the text around."""
    return "".join(
        c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(value)
    )


def legs_csv(document: Document) -> str:
    rows = []
    for number, leg in enumerate(document["legs"], 1):
        row = {"leg": number} | {key: leg[key] for key in _COLUMNS}
        if "mission" in document:
            row |= {key: _FORMULA.sub(r"\1'", plain(leg[key])) for key in _NAMES}
            row |= {key: leg[key] for key in ("depart_mjd", "arrive_mjd")}
            for key in ("depart_impulse", "arrive_impulse"):
                row |= {f"{key}_{axis}": part for axis, part in zip("xyz", leg[key], strict=True)}
        if has_revolutions(document):
            row["revolutions"] = leg["revolutions"]
        if is_keplerian(document):
            row |= {key: leg[key] for key in ("depart_point", "arrive_point")}
        if is_plan(document):
            following = document["legs"][number : number + 1]
            row["stay"] = following[0]["wait"] if following else None
            row["depart_charge"], row["arrive_charge"] = charges_of(document, number - 1)
        rows.append(row)
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def solution_text(document: Document) -> str:
    """A Keplerian TSP's tour. Its bodies count from the start, which is position −1 in a leg."""
    lines = [
        f"c A tour of {plain(document.get('instance') or 'a Keplerian TSP')}, from arpsolve",
        f"c points {document['mission']['points']}",
        f"c delta-v {1000 * document['cost']:.2f} m/s",
        *(
            f"{leg['origin'] + 1} {leg['depart_point']} {leg['target'] + 1} {leg['arrive_point']}"
            for leg in document["legs"]
        ),
    ]
    return "\n".join([*lines, ""])
