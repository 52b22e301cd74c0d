"""Shows a result, a trade or a launch window in a notebook, as a table and a picture."""

from collections.abc import Mapping, Sequence
from typing import Any

from arpsolve.checker.kinds.space import SpaceDocument
from arpsolve.checker.reading import well_formed
from arpsolve.model.kinds import PLANS, with_kind
from arpsolve.model.rows import mission_rows
from arpsolve.report.kinds.table import report_of
from arpsolve.report.page import data_address, page

_OF_LEGS = (
    "origin_name",
    "target_name",
    "depart_date",
    "arrive_date",
    "depart",
    "arrive",
    "wait",
    "flight",
    "delta_v",
    "cost",
)
_SAID_ELSEWHERE = "warnings", "assumes", "right_ascension", "cost"


def result_html(result: Mapping[str, Any]) -> str:
    """Return the HTML that shows a result's JSON object."""
    rows, picture, stated = [], None, with_kind(result)
    if stated["kind"] in PLANS:
        rows = mission_rows(result)
    for leg in () if rows else result["legs"]:
        keys = _OF_LEGS if "target_name" in leg else ("target", *_OF_LEGS)
        rows.append({key: leg[key] for key in keys if key in leg})
    if result["legs"] and isinstance(document := well_formed(stated, "The result"), SpaceDocument):
        picture = report_of(document).writers()[".svg"]()
    summary = [str(result["summary"])] if "summary" in result else []
    summary += [f"cost {result['cost']:.4f}"] if result["legs"] else []
    summary += [f"lower bound {result['lower_bound']:.4f}"] if result.get("gap") is not None else []
    notes = [*result.get("warnings", ()), *filter(None, [result.get("assumes")])]
    return shown(
        "; ".join(summary), rows, picture, notes, _SAID_ELSEWHERE * (stated["kind"] in PLANS)
    )


def shown(
    heading: str,
    rows: Sequence[Mapping[str, Any]],
    svg: bytes | None,
    notes: Sequence[str],
    hidden: Sequence[str] = _SAID_ELSEWHERE,
) -> str:
    """Return the HTML of a heading, a table without its `hidden` columns, a picture and notes."""
    columns = [key for key in (rows[0] if rows else ()) if key not in hidden]
    cells = [[_cell(row.get(key)) for key in columns] for row in rows]
    parts = {"heading": heading, "columns": columns, "cells": cells, "notes": notes}
    return page("notebook.html", parts | {"picture": svg and data_address(svg, "svg+xml")})


def _cell(value: object) -> str:
    """Return a value as the text of a cell."""
    return f"{value:,.3f}" if isinstance(value, float) else "" if value is None else str(value)
