"""The type of a result's JSON object, which the checker and the report both read."""

from collections.abc import Mapping
from typing import Any

Document = Mapping[str, Any]
"""The object that `--json` prints, or an object inside it, such as a leg or a body."""
