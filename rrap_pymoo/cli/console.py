"""Results go to standard output; errors, warnings and progress to standard error."""

import contextlib
import shlex
import sys
import time
import warnings
from collections.abc import Collection, Iterator
from typing import Any

import click

from rrap_pymoo.errors import InputError, InputWarning

BAD_INPUT, NO_DESIGN, INTERRUPTED = 2, 1, 130
_QUIET_SECONDS, _SECONDS_BETWEEN_LINES = 1.5, 10.0


def complain(kind: str, message: object) -> None:
    from rrap_pymoo.results.layout import printable

    for line in str(message).split("\n"):
        click.echo(f"{kind}: {printable(line)}", err=True)


def release_warnings(said: Collection[str] = ()) -> None:
    """Print the warnings about input that were held back, but for those `said` in an answer."""
    held = click.get_current_context().meta["warnings"]
    for message in dict.fromkeys(held):
        if message not in said:
            complain("warning", message)
    held.clear()


def reproducing_command() -> str:
    return shlex.join(["rrap", *click.get_current_context().meta["arguments"]])


class Application(click.Group):
    """Turns the product's errors into messages and exit statuses."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["arguments"] = list(args)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with contextlib.suppress(AttributeError):  # A name may be in any script; a console may not.
            sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
        held = ctx.meta["warnings"] = list[str]()

        def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
            if issubclass(category, InputWarning):
                held.append(str(message))
            else:
                complain("warning", message)

        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = show
            try:
                try:
                    return super().invoke(ctx)
                finally:
                    release_warnings()
            except InputError as error:
                complain("error", error)
                ctx.exit(BAD_INPUT)
            except MemoryError:
                complain("error", "The problem needs more memory than there is; make it smaller.")
                ctx.exit(BAD_INPUT)
            except KeyboardInterrupt:
                complain("error", "Interrupted before there was a result.")
                ctx.exit(INTERRUPTED)


class Meter:
    """A progress bar that appears only once work has gone on for a while.

    Where standard error is no terminal, it is a line now and then.
    """

    def __init__(self, seconds: float = 1.0) -> None:
        self._seconds = seconds
        self._bar: Any = None
        self._due = time.monotonic() + _QUIET_SECONDS

    def of_time(self, seconds: float, standing: str) -> None:
        self._show(seconds, self._seconds, f"{seconds:.0f} s, {standing}")

    def of_runs(self, done: int, total: int) -> None:
        self._show(done, total, f"{done} of {total} done")

    def _show(self, done: float, total: float, text: str) -> None:
        if time.monotonic() < self._due:
            return
        if not sys.stderr.isatty():
            self._due = time.monotonic() + _SECONDS_BETWEEN_LINES
            click.echo(text, err=True)
            return
        if self._bar is None:
            from rich.console import Console
            from rich.progress import BarColumn, Progress

            self._bar = Progress(
                BarColumn(), "{task.description}", console=Console(stderr=True), transient=True
            )
            self._bar.add_task("")
            self._bar.start()
        self._bar.update(0, completed=done, total=total, description=text)

    @contextlib.contextmanager
    def shown(self) -> Iterator["Meter"]:
        try:
            yield self
        finally:
            if self._bar is not None:
                self._bar.stop()
