"""The folder in which a process keeps its temporary files. Those of killed processes are cleared away."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import socket
import sys
import tempfile
import weakref
from pathlib import Path
from typing import BinaryIO

_OWNER = ".owner"  # a file that is held for as long as its process, or a fork of it, lives

if sys.platform == "win32":

    def _hold(folder: Path) -> BinaryIO:
        return (folder / _OWNER).open("wb")

    def _check_abandoned(owner: Path) -> None:
        owner.unlink()  # Windows refuses this while the file is open

else:
    import fcntl

    def _hold(folder: Path) -> BinaryIO:
        """Lock the file before it gets its name. Without locks it gets none, and nobody else removes the folder."""
        draft = folder / f"{_OWNER}.partial"
        file = draft.open("wb")
        with contextlib.suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            draft.rename(folder / _OWNER)
        return file

    def _check_abandoned(owner: Path) -> None:
        with owner.open("r+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


class Home:
    """A process's temporary folder, which is deleted with the last reference to this object."""

    def __init__(self, parent: Path) -> None:
        # A lock is proof only on its own machine, and on NFS only to other processes.
        machine = f"spikefield-{re.sub(r'[^A-Za-z0-9.-]', '-', socket.gethostname())}_"
        process = f"{machine}{os.getpid()}_"
        for folder in parent.glob(f"{machine}*"):
            with contextlib.suppress(OSError):
                if not folder.name.startswith(process):
                    _check_abandoned(folder / _OWNER)
                    shutil.rmtree(folder)
        self.path = Path(tempfile.mkdtemp(prefix=process, dir=parent))
        weakref.finalize(self, delete, self.path, os.getpid(), _hold(self.path))


_homes: weakref.WeakValueDictionary[tuple[int, Path], Home] = weakref.WeakValueDictionary()


def home() -> Home:
    key = os.getpid(), Path(tempfile.gettempdir()).absolute()
    found = _homes.get(key)
    if found is None or not found.path.is_dir():  # the system may have tidied up
        found = _homes[key] = Home(key[1])
    return found


def delete(folder: Path, process: int, held: BinaryIO | None = None) -> None:
    if held is not None:
        held.close()
    if os.getpid() == process:  # a forked worker must leave its parent's files alone
        shutil.rmtree(folder, ignore_errors=True)
