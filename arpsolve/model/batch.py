"""A compiled form of a problem's method, which answers many requests in one call."""

from collections.abc import Callable
from types import MethodType
from typing import Any, TypeVar

Member = TypeVar("Member", bound=Callable[..., Any])


def vectorised(batch: Callable[..., Any]) -> Callable[[Member], Member]:
    """Give a method a compiled form that does the same work for many arguments at once.

    The mark is on the method, not the class, so whoever overrides the method is never bypassed.
    """

    def mark(method: Member) -> Member:
        """Attach the compiled form to `method`, and return the method."""
        method.__dict__["batch"] = batch
        return method

    return mark


def batch_form(method: Callable[..., Any]) -> Callable[..., Any] | None:
    """Return the compiled form of a bound method, if it has one."""
    batch = getattr(method, "batch", None)
    if batch is None or not isinstance(method, MethodType) or hasattr(method, "__wrapped__"):
        return None
    return MethodType(batch, method.__self__)
