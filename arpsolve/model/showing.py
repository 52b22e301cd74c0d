"""Lets a result show itself in a notebook, although the model knows nothing of pages or plots."""

from collections.abc import Callable, Mapping
from typing import Any

RENDERERS: dict[str, Callable[[Mapping[str, Any]], str]] = {}
"""By format, what turns a result's JSON object into text. `arpsolve.api` adds `html`."""
