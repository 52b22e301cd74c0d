"""The errors that arpsolve raises on purpose. Each message names the cause and the way out."""

from typing import Any


class ArpsolveError(Exception):
    """An error that arpsolve raises on purpose. Its message names the cause and the way out.

    Attributes:
        result: The `Result` that a search had reached when it failed, or None.

    Example:
        >>> try:
        ...     arpsolve.status("no such folder")
        ... except arpsolve.ArpsolveError as error:
        ...     print(error.result)
        None
    """

    result: Any = None


class InputError(ArpsolveError, ValueError):
    """An instance, a file or a setting cannot be used as given. It is also a `ValueError`.

    Example:
        >>> try:
        ...     arpsolve.load_mission(stay=-1)
        ... except arpsolve.InputError as error:
        ...     print(error)
        --stay has to be 0 to 36,525 days, not -1.
    """
