"""What the public functions share: the types of their arguments, and the keywords of a mission."""

import inspect
import os
import textwrap
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

from arpsolve.rules.mission import RULES

PathLike = str | os.PathLike[str]
TargetTable = Any
"""A pandas or astropy table, a list of dictionaries, or a dictionary of columns."""

Function = TypeVar("Function", bound=Callable[..., Any])
_PLACE_OF_RULES = "**rules: The rules of the mission."


def with_mission_rules(function: Function) -> Function:
    """Show each rule of a mission in the function's signature and docstring, for its `**rules`.

    Each keyword's annotation holds its `Rule`, from which the command line makes a flag.
    """
    signature, keyword = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
    first, *others, _ = signature.parameters.values()
    rules = [
        inspect.Parameter(
            rule.name,
            keyword,
            default=None,
            annotation=Annotated[rule.sort.annotation | None, rule],
        )
        for rule in RULES
    ]
    vars(function)["__signature__"] = signature.replace(parameters=[first, *rules, *others])
    entries = (
        f"{rule.name}: {rule.full_help}" + f" Values: {rule.sort.unit}." * bool(rule.sort.unit)
        for rule in RULES
    )
    lines = (textwrap.fill(entry, 88, subsequent_indent=" " * 8) for entry in entries)
    function.__doc__ = (inspect.getdoc(function) or "").replace(
        _PLACE_OF_RULES, "\n    ".join(lines)
    )
    return function


def check_rule_names(rules: Mapping[str, Any], function: str) -> None:
    """Raise Python's own error for a keyword that is no rule of a mission."""
    for name in rules.keys() - {rule.name for rule in RULES}:
        raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")
