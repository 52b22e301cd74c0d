"""Fills the template of an HTML page. The page holds its own pictures, and any script."""

import base64
import hashlib
from importlib import resources
from typing import Any

from arpsolve.checker.document import Document
from arpsolve.model.standing import SOLVED
from arpsolve.report.text import plain

_VERDICTS_BY_SUMMARY = {SOLVED: "Solved", "priced": "As given"}
"""The verdict for a summary that begins with each word. It takes the place of the status's."""
_VERDICTS_BY_STATUS = {
    "optimal": "Optimal",
    "gap_limit": "Not proved",
    "time_limit": "At time limit",
    "interrupted": "Interrupted",
    "running": "Still running",
}


def page(template: str, parts: dict[str, Any]) -> str:
    """Return the HTML of a template in `kinds`, with every value of `parts` shown as text."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("arpsolve.report", "kinds"),
        autoescape=True,
        finalize=_printable,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(parts)


def script_parts(name: str) -> dict[str, Any]:
    """Return a script of `kinds` for a page, with the hash that lets the browser run no other."""
    from markupsafe import Markup

    text = resources.files("arpsolve.report.kinds").joinpath(name).read_text("utf-8")
    digest = base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
    return {"script": Markup(text), "script_hash": digest}


def verdict_of(document: Document) -> str | None:
    """Return the words in which the page gives a result's status, or None if it has no status."""
    for word, verdict in _VERDICTS_BY_SUMMARY.items():
        if str(document.get("summary")).startswith(word):
            return verdict
    return _VERDICTS_BY_STATUS.get(document.get("status", ""), document.get("status"))


def data_address(picture: bytes, subtype: str) -> str:
    """Return a `data:` URL that holds a picture of the media type `image/subtype`."""
    return f"data:image/{subtype};base64,{base64.b64encode(picture).decode()}"


def _printable(value: object) -> object:
    """Return a value for the page, with its control characters spelled out.

    Markup is left alone. It comes from the template's own blocks, whose values have been here.
    """
    return value if hasattr(value, "__html__") or str(value).isprintable() else plain(value)
