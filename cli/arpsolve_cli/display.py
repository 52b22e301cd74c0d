"""Shows progress on standard error: a live panel on a terminal, plain lines anywhere else."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from arpsolve import Progress
from arpsolve_cli.output import console, plain, say, size_text, time_text

_HEARTBEAT = 60.0
"""Seconds between plain lines while nothing changes."""


@contextmanager
def progress_display(name: str) -> Iterator[Callable[[Progress], None]]:
    """Give a function that shows the progress of the run called `name`, until the block ends."""
    terminal = console(stderr=True)
    if not terminal.is_interactive:
        yield _PlainLines()
        return
    with Live(console=terminal, transient=True, auto_refresh=False, redirect_stdout=False) as live:
        yield lambda progress: live.update(_panel(name, progress), refresh=True)


def _figures(progress: Progress) -> dict[str, str]:
    """Return the figures to show, as text by their headings."""
    value = "-" if progress.value is None else f"{progress.value:.6g}"
    return {
        **(
            {}
            if progress.upper_bound is None
            else {"value": f"{value} of {progress.upper_bound:.6g}"}
        ),
        "best cost": "-" if progress.cost is None else f"{progress.cost:.2f}",
        "lower bound": f"{progress.lower_bound:.2f}",
        "gap": "-" if progress.gap is None else f"{progress.gap:.2%}",
        "queue": f"{progress.queue:,}",
        "transfers/s": f"{progress.transfers_per_second:,.0f}",
        "memory": size_text(progress.memory),
        "time": time_text(progress.seconds),
    }


def _panel(name: str, progress: Progress) -> Panel:
    """Return the live panel: the name and the phase, above one row of figures."""
    figures = _figures(progress)
    table = Table(box=None, expand=True, pad_edge=False, header_style="dim")
    for heading in figures:
        table.add_column(heading, justify="right", no_wrap=True)
    table.add_row(*figures.values(), style="bold")
    title, ranks = Text(f"{plain(name)}: {progress.phase}"), _ranks(progress)
    # The terminal echoes ^C after the last line. If that wrapped, a row would be left behind.
    width = min(console(True).width, 80) - 4
    return Panel(table, title=title, title_align="left", subtitle=ranks, width=width)


def _ranks(progress: Progress) -> str | None:
    """Say how many ranks are proved, or return None if the run seeks only the best tour.

    The gap is that of the best mission alone, so a list needs a figure of its own.
    """
    if progress.ranks_wanted is None:
        return None
    return f"{progress.ranks_proved} of {progress.ranks_wanted} ranks proved"


class _PlainLines:
    """Prints a line of progress when something changes, at a pace that suits a log of days."""

    def __init__(self) -> None:
        self._shown: Progress | None = None

    def __call__(self, now: Progress) -> None:
        """Print a line of progress if the cost has changed, or the last line is old enough."""
        if (last := self._shown) is not None:
            quiet = now.seconds - last.seconds
            moved = any(
                getattr(now, name) != getattr(last, name)
                for name in ("phase", "lower_bound", "ranks_proved")
            )
            due = quiet > (min(now.seconds / 20, _HEARTBEAT) if moved else _HEARTBEAT)
            if now.cost == last.cost and not due:
                return
        self._shown = now
        named = [f"{name} {value}" for name, value in _figures(now).items()]
        figures = ", ".join(filter(None, [*named, _ranks(now)]))
        with suppress(OSError):  # A log that is closed or full is no reason to stop the run.
            say(f"{now.phase}: {figures}")
