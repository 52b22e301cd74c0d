"""Names made safe to show, and the legs as CSV."""

import csv
import io
import re

from arpsolve.checker.allowances import charges_of
from arpsolve.checker.document import Document, is_plan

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
        if is_plan(document):
            following = document["legs"][number : number + 1]
            row["revolutions"] = leg["revolutions"]
            row["stay"] = following[0]["wait"] if following else None
            row["depart_charge"], row["arrive_charge"] = charges_of(document, number - 1)
        rows.append(row)
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
