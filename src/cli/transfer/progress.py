"""Progress, on standard error: a live bar on a terminal, and a line now and then in a log."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count

from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from cli.output import note, stderr

_LINE_EVERY = 1000


@contextmanager
def progress(verb: str, total: int | None = None) -> Iterator[Callable[[], None]]:
    """Yields the function to call for each user."""
    if not stderr.is_terminal:
        numbers = count(1)

        def advance() -> None:
            if (done := next(numbers)) % _LINE_EVERY == 0:
                note(f"{verb} {done:,} users")

        yield advance
        return
    columns = (TextColumn(verb + " {task.completed:,.0f} users"), BarColumn(), TimeElapsedColumn())
    with Progress(*columns, console=stderr, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(verb, total=total)
        yield lambda: bar.advance(task)
