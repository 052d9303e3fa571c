"""Finds the Go program and runs it."""

import contextlib
import functools
import importlib.metadata
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ._errors import InputError, SpikefieldError
from ._progress import Progress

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
    """A temporary folder that is deleted with the last reference to this object."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="spikefield-")).absolute()
        self.delete = weakref.finalize(self, _delete, self.path, os.getpid())
        self._files = 0

    def new_file(self, stem: str) -> Path:
        """Return a name for one more Arrow file."""
        self._files += 1
        return self.path / f"{stem}-{self._files}.arrow"


def _delete(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # a forked worker must leave its parent's files alone
        shutil.rmtree(folder, ignore_errors=True)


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
    """Start the program apart from the terminal.

    Otherwise Ctrl-C would reach it twice, directly and through us, and it takes a second signal as the order to quit
    without tidying up. If Python dies, the program ends when it next writes its progress to the broken pipe.
    """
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
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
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
