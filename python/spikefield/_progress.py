"""Shows the program's line of progress in a notebook or on a terminal."""

import os
import sys
import time

QUIET_SECONDS = 1.0  # a call that is shorter shows nothing


class Progress:
    """One line on standard error that rewrites itself, and is wiped at the end."""

    def __init__(self, enabled: bool | None) -> None:
        """With None, the line shows where a person is likely to be watching."""
        self.terminal = sys.stderr is not None and sys.stderr.isatty()
        in_notebook = hasattr(sys.modules.get("IPython") and _shell(), "kernel")
        self.enabled = self.terminal or in_notebook if enabled is None else enabled
        self.start = time.monotonic() + (QUIET_SECONDS if enabled is None else 0)
        # Jupyter paints standard error red.
        self.stream = sys.stdout if in_notebook else sys.stderr
        self.shown = ""

    def show(self, line: str) -> None:
        if self.terminal:
            line = line[: _columns() - 1]
        if self.enabled and line != self.shown and time.monotonic() >= self.start:
            print("\r" + line.ljust(len(self.shown)), end="", file=self.stream, flush=True)
            self.shown = line

    def wipe(self) -> None:
        if self.shown:
            print("\r" + " " * len(self.shown + "^C"), end="\r", file=self.stream, flush=True)
            self.shown = ""


def _shell() -> object:
    return sys.modules["IPython"].get_ipython()


def _columns() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    except OSError:
        return 80
