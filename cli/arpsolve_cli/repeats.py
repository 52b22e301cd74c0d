"""Handles flags that are given more than once."""

import sys
from collections.abc import Iterator, Sequence

import typer

from arpsolve_cli.output import say


def joined_lists(values: Sequence[str] | None) -> list[str] | None:
    """List the names in every use of a flag, without those that an earlier use has given."""
    names: list[str] = []
    for value in values or ():
        names += [name for name in map(str.strip, value.split(",")) if name not in names]
    return names if values else None


def warn_of_overridden(context: typer.Context) -> None:
    """Warn of each flag that takes one value and was given different ones."""
    for warning in _overridden(context):
        say(f"Warning: {warning}")


def _overridden(context: typer.Context) -> Iterator[str]:
    """Yield a warning for each one-value flag that was given different values.

    The parser keeps only the last value, so the others are read from `sys.argv`.
    """
    single = {
        spelling: parameter.opts[0]
        for parameter in context.command.params
        if parameter.param_type_name == "option"
        and not getattr(parameter, "is_flag", False)
        and not parameter.multiple
        for spelling in parameter.opts
    }
    given: dict[str, list[str]] = {}
    words = iter(sys.argv[1:])
    for word in words:
        if word == "--":
            break
        spelling, equals, value = word.partition("=")
        if spelling in single:
            given.setdefault(single[spelling], []).append(value if equals else next(words, ""))
    for flag, values in given.items():
        dropped = [value for value in dict.fromkeys(values) if value != values[-1]]
        if dropped:
            yield (
                f"{flag} is given more than once. The last value, {values[-1]!r}, is used, and "
                f"not {' or '.join(map(repr, dropped))}."
            )
