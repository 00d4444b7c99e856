"""Progress of long stages: bars on a terminal, plain lines in a log, silence by default."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

# Takes the fraction done, and a few words on where the stage stands.
Update = Callable[[float, str], None]

SECONDS_BETWEEN_LINES = 5.0

_console: ContextVar["Console | None"] = ContextVar("console", default=None)


@contextmanager
def shown_on(console: "Console | None") -> Iterator[None]:
    """Show the stages that start inside this block on `console`, or nowhere."""
    token = _console.set(console)
    try:
        yield
    finally:
        _console.reset(token)


def say(message: str) -> None:
    """Print one line where progress is shown."""
    if console := _console.get():
        console.print(message, markup=False, highlight=False, emoji=False, soft_wrap=True)


@contextmanager
def stage(name: str) -> Iterator[Update]:
    """Report one stage. Stages inside it stay silent."""
    console = _console.get()
    start = time.perf_counter()
    latest = standing = ""

    def update(fraction: float, detail: str) -> None:
        nonlocal latest, standing
        latest = detail
        standing = f"{fraction:.0%} {detail}".strip()
        if draw:
            draw(fraction, detail)

    def line() -> str:
        return f"{name}: {standing or 'at work'}, after {time.perf_counter() - start:.0f} s"

    with _bar(console, name) as draw, _lines(console, line), shown_on(None):
        yield update
    say(f"{name}: {latest or 'done'} ({time.perf_counter() - start:.1f} s)")


@contextmanager
def _lines(console: "Console | None", line: Callable[[], str]) -> Iterator[None]:
    """Print a line every few seconds into a log, even while one long step holds the stage."""
    ended = threading.Event()

    def repeat(console: "Console") -> None:
        while not ended.wait(SECONDS_BETWEEN_LINES):
            console.out(line(), highlight=False)

    if console and not console.is_terminal:
        threading.Thread(target=repeat, args=[console], daemon=True).start()
    try:
        yield
    finally:
        ended.set()


@contextmanager
def _bar(console: "Console | None", name: str) -> Iterator[Update | None]:
    if console is None or not console.is_terminal:
        yield None
        return
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (TextColumn(name), BarColumn(20), TimeElapsedColumn(), "{task.description}")
    with Progress(*columns, console=console, transient=True, refresh_per_second=5) as bars:
        task = bars.add_task("", total=None)
        yield lambda done, detail: bars.update(task, total=1, completed=done, description=detail)
