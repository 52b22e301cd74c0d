"""Makes a flag of each rule that `arpsolve.load_mission` takes, from the rule's own declaration."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, TypeVar, get_args, get_origin

import typer

import arpsolve
from arpsolve_cli.options import flag
from arpsolve_cli.repeats import joined_lists

Command = TypeVar("Command", bound=Callable[..., Any])


def with_rule_flags(command: Command) -> Command:
    """Give a command that takes `**rules` a flag for each rule, ahead of its keyword-only flags."""
    signature, keyword = inspect.signature(command), inspect.Parameter.KEYWORD_ONLY
    *own, _ = signature.parameters.values()
    added = [
        inspect.Parameter(name, keyword, default=None, annotation=_option_for(rule))
        for name, rule in _declared().items()
    ]
    first = [parameter for parameter in own if parameter.kind is not keyword]
    vars(command)["__signature__"] = signature.replace(
        parameters=[*first, *added, *own[len(first) :]]
    )
    command.__annotations__ |= {parameter.name: parameter.annotation for parameter in added}
    return command


def as_keywords(flags: dict[str, Any]) -> dict[str, Any]:
    """Return the rules' flags as keywords, with the values of a repeated flag joined."""
    rules = _declared()
    return {name: _joined(rules[name], value) for name, value in flags.items()}


def _declared() -> dict[str, Any]:
    """Return each rule's declaration by its keyword, from the annotations of `load_mission`."""
    parameters = inspect.signature(arpsolve.load_mission).parameters.values()
    annotated = (p for p in parameters if get_origin(p.annotation) is Annotated)
    return {parameter.name: get_args(parameter.annotation)[1] for parameter in annotated}


def _option_for(rule: Any) -> Any:
    """Return the annotation from which typer makes a rule's flag. The library reads its text."""
    if rule.sort.annotation is bool:
        switch = typer.Option(rule.flag, help=rule.full_help, rich_help_panel=rule.group)
        return Annotated[bool | None, switch]
    typed = list[str] if rule.sort.joins else int if rule.sort.annotation is int else str
    return Annotated[typed | None, flag(rule.sort.placeholder, rule.full_help, rule.group)]


def _joined(rule: Any, value: Any) -> Any:
    """Return a flag's value as one text with commas, if the flag can be repeated."""
    if not rule.sort.joins:
        return value
    items = joined_lists(value) if rule.sort.is_set else value
    return ",".join(items) if items else None
