"""What is declared of a rule, and how the declaration is read and shown."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from arpsolve.rules.values import ValueSort

Described = Mapping[str, Any]
"""The `mission` of a result."""


@dataclass(frozen=True, repr=False)
class Rule:
    """One rule of a mission.

    From this come its flag, its keyword, its place in a folder and in a result, its help, and its
    row in a report.
    """

    name: str
    """The keyword. The flag has hyphens for its underscores."""
    sort: ValueSort
    group: str
    """The heading under which `--help` lists it."""
    help: str
    """Sentences that say what it does. They name its default only if that is not a plain value."""
    _: KW_ONLY
    default: Any = None
    chooses_rows: bool = False
    """Whether it decides which rows of a file are read."""
    key: str | None = ""
    """Its key in a result's `mission`, if that is not its name. With None it is left out."""
    title: str | None = ""
    """The heading of its row in a report, if that is not its name. With None it has no row."""
    shown: str | Callable[[Described], str | None] = "{}"
    """The text of that row round the value, or a function that gives the text if there is any."""

    def __repr__(self) -> str:
        return self.flag

    @property
    def flag(self) -> str:
        """The flag of `arpsolve plan`."""
        return "--" + self.name.replace("_", "-")

    @property
    def full_help(self) -> str:
        """The rule's help text, followed by its default if it has one."""
        is_plain = self.default is not None and not isinstance(self.default, bool)
        return self.help + (f" Default: {self.default:g}." if is_plain else "")

    @property
    def result_key(self) -> str | None:
        """The rule's key in a result's `mission`, or None if results do not hold the rule."""
        return self.name if self.key == "" else self.key

    def row(self, mission: Described) -> tuple[str, str] | None:
        """Return the rule's heading and text in a report, or None if unused or never shown."""
        if self.title is None:
            return None
        if callable(self.shown):
            text = self.shown(mission)
        elif (value := mission.get(self.result_key or "")) in (None, [], self.default):
            text = None
        else:
            text = self.shown.format(self._words(value))
        return (self.title or self.name.replace("_", " ").capitalize(), text) if text else None

    def _words(self, value: Any) -> str:
        """Return a result's value for this rule as text, even if it was edited to another type."""
        try:
            return self.sort.words(value)
        except (TypeError, ValueError, LookupError):
            return str(value)
