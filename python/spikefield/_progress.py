"""Shows the program's line of progress in a notebook or on a terminal."""

import os
import sys
import time
from typing import Any

QUIET_SECONDS = 1.0  # a call that is shorter shows nothing


class Progress:
    """One line that rewrites itself, and is wiped at the end."""

    def __init__(self, enabled: bool | None) -> None:
        """With None, the line shows where a person is likely to be watching."""
        ipython = sys.modules.get("IPython")
        self.notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
        self.terminal = sys.stderr is not None and sys.stderr.isatty()
        self.enabled = (self.terminal or self.notebook) if enabled is None else enabled
        self.start = time.monotonic() + (QUIET_SECONDS if enabled is None else 0)
        self.shown = ""
        self.display: Any = None  # the notebook's output that holds the line

    def show(self, line: str) -> None:
        if self.enabled and line != self.shown and time.monotonic() >= self.start:
            self._draw(line)

    def wipe(self) -> None:
        if self.shown:
            self._draw("")

    def _draw(self, line: str) -> None:
        if not self.notebook:
            padded = line.ljust(len(self.shown + "^C"))
            print("\r" + (padded[: _columns() - 1] if self.terminal else padded), end="\r", file=sys.stderr, flush=True)
        elif self.display is None:
            self.display = sys.modules["IPython.display"].display({"text/plain": line}, raw=True, display_id=True)
        else:
            self.display.update({"text/plain": line}, raw=True)
        self.shown = line


def _columns() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    except OSError:
        return 80
