"""Finds the Go program and runs it."""

import contextlib
import functools
import importlib.metadata
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import weakref
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ._errors import InputError, SpikefieldError
from ._progress import Progress
from ._temporary import delete, home

EXIT_BAD_INPUT, EXIT_DIFFERS = 2, 3
SECONDS_TO_STOP = 10  # after Ctrl-C, before the program is killed


def program() -> str:
    """Return the path of the program: that in the variable SPIKEFIELD, or else the one installed with the package."""
    return os.environ.get("SPIKEFIELD") or _installed_program()


def installed_version() -> str:
    try:
        return importlib.metadata.version("spikefield")
    except importlib.metadata.PackageNotFoundError:
        return "0+uninstalled"


@functools.cache
def _installed_program() -> str:
    name = "spikefield.exe" if sys.platform == "win32" else "spikefield"
    places = [Path(__file__).parent.parent / "bin" / name]  # pip install --target
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        places += [Path(file.locate()) for file in importlib.metadata.files("spikefield") or [] if file.name == name]
    for place in places:
        if place.is_file():
            return str(place.resolve())
    raise SpikefieldError(
        'the program spikefield is not installed with this package: run "pip install ." in a clone, '
        "or put the program's path in the environment variable SPIKEFIELD"
    )


class Scratch:
    """A temporary folder that is deleted with the last reference to this object. Pickling copies its files."""

    def __init__(self, files: Mapping[str, bytes] | None = None) -> None:
        self._home = home()
        self.path = Path(tempfile.mkdtemp(dir=self._home.path))
        weakref.finalize(self, delete, self.path, os.getpid())
        self._files = 0
        for name, content in (files or {}).items():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).write_bytes(content)

    def __reduce__(self) -> tuple[Any, ...]:
        paths = [path for path in self.path.rglob("*") if path.is_file()]
        files = {path.relative_to(self.path).as_posix(): path.read_bytes() for path in paths}
        return Scratch, (files,), {"_files": self._files}

    def new_file(self, stem: str) -> Path:
        """Return a name for one more Arrow file."""
        self._files += 1
        return self.path / f"{stem}-{self._files}.arrow"


@dataclass
class Output:
    """What a command printed."""

    data: dict[str, Any]
    notes: list[str]
    files: list[str]  # the names of those that it wrote into its folder
    differs: str | None  # with --strict, the message that a check differs


def run(words: Sequence[str], progress: bool | None, folder: Path | None = None) -> Output:
    """Run a command with --json, in the working folder or another one."""
    line = Progress(progress)
    notes: list[str] = []
    files: list[str] = []
    messages: list[str] = []
    with tempfile.TemporaryFile() as stdout, _start(words, stdout, folder) as child:
        assert child.stderr is not None
        try:
            for text in child.stderr:
                label, _, rest = text.rstrip("\n").partition(": ")
                if label == "progress":
                    line.show(rest)
                elif label == "note":
                    notes.append(rest)
                elif label.startswith("Wrote to "):
                    files += rest.rpartition(": ")[2].split(", ")
                else:
                    messages.append(text.rstrip("\n").removeprefix("spikefield: "))
            status = child.wait()
        except BaseException:
            _stop(child)
            raise
        finally:
            line.wipe()
        stdout.seek(0)
        printed = stdout.read()
    message = "\n".join(messages)
    if status == EXIT_BAD_INPUT:
        raise InputError(message)
    if status < 0:
        cause = ", as happens when memory runs out" if -status == signal.SIGKILL else ""
        raise SpikefieldError(f"the program was ended by {signal.Signals(-status).name}{cause}\n{message}".strip())
    if status not in (0, EXIT_DIFFERS):
        raise SpikefieldError(message or f"the program failed with exit status {status}")
    return Output(json.loads(printed), notes, files, message if status == EXIT_DIFFERS else None)


def _start(words: Sequence[str], stdout: Any, folder: Path | None) -> "subprocess.Popen[str]":
    """Start the program so that Ctrl-C reaches it once. It takes a second signal as the order to quit without tidying.

    The main thread passes Ctrl-C on, so its program runs apart from the terminal. No other thread hears of Ctrl-C, so
    its program stays with the terminal. If Python dies, the program ends when it next writes its progress.
    """
    apart = threading.current_thread() is threading.main_thread() or signal.getsignal(signal.SIGINT) == signal.SIG_IGN
    try:
        return subprocess.Popen(
            [program(), words[0], "--json", *words[1:]],
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=subprocess.PIPE,
            cwd=folder,
            env=os.environ | {"SPIKEFIELD_PROGRESS": "lines"},
            encoding="utf-8",
            errors="replace",
            start_new_session=apart,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0) if apart else 0,
        )
    except OSError as error:
        raise SpikefieldError(f"cannot start {program()}: {error.strerror}") from error


def _stop(child: "subprocess.Popen[str]") -> None:
    """Ask the program to stop, and kill it if it lingers or Ctrl-C comes again."""
    try:
        with contextlib.suppress(subprocess.TimeoutExpired, OSError):
            child.send_signal(getattr(signal, "CTRL_BREAK_EVENT", signal.SIGINT))
            child.communicate(timeout=SECONDS_TO_STOP)
    finally:
        child.kill()
        child.wait()
