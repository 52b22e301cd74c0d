"""The HTML page. Its pictures are inside it, and it has no script."""

import base64
from importlib.resources import files
from typing import Any

import jinja2
from matplotlib.colors import to_hex

from arpsolve.checker.checks import mismatches_in
from arpsolve.checker.document import Document, schedule_of
from arpsolve.report.plots import BANDS, LEVELS, bounds_plot, porkchop_plots
from arpsolve.report.text import plain
from arpsolve.report.trajectory import leg_colours, trajectory

_VERDICTS = {
    "optimal": "Optimal",
    "gap_limit": "Ended with a gap",
    "time_limit": "At time limit",
    "interrupted": "Interrupted",
    "running": "Still running",
}


def page(document: Document) -> str:
    legs = document["legs"]
    parts: dict[str, Any] = {
        "result": document,
        "legs": legs,
        "colours": [to_hex(colour) for colour in leg_colours(len(legs))],
        "verdict": _VERDICTS.get(document.get("status", ""), document.get("status")),
        "days": schedule_of(document)[-1][1],
    }
    if document.get("history"):
        parts["bounds"] = _address(bounds_plot(document), "svg+xml")
    if "mission" in document:
        parts |= {
            "mission": document["mission"],
            "mismatches": mismatches_in(document),
            "trajectory": _address(trajectory(document, "svg", alone=False), "svg+xml"),
            "porkchops": [_address(picture, "png") for picture in porkchop_plots(document)],
            "scale": [(level, to_hex(band)) for level, band in zip(LEVELS, BANDS, strict=True)],
        }
    environment = jinja2.Environment(
        autoescape=True, finalize=_shown, trim_blocks=True, lstrip_blocks=True
    )
    template = files("arpsolve.report").joinpath("page.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(parts)


def _shown(value: object) -> object:
    return value if str(value).isprintable() else plain(value)


def _address(picture: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"
