"""What the SONATA and NWB modules share."""

import contextlib
import io
import os
import stat
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ._errors import InputError, SpikefieldError, optional

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def is_hdf5(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError:
        return False


def h5py() -> Any:
    return optional("h5py", "An HDF5 file (SONATA or NWB)")


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Any]:
    """Open a file for reading. Any fault found in it becomes an InputError that names the file."""
    library = h5py()
    try:
        with library.File(path, "r") as file:
            yield file
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, KeyError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        raise InputError(f"{path} is damaged, or is not as SONATA and NWB specify: {error}") from error


@contextlib.contextmanager
def created(path: Path, force: bool) -> Iterator[Any]:
    """Open a new file, which gets its name only when it is whole.

    It is made in memory: after a failed write, the HDF5 library raises errors of many kinds, and may crash at exit.
    """
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}")
    content, partial = io.BytesIO(), path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    with h5py().File(content, "w") as file:
        yield file
    try:
        protected = _is_protected(path)
        if protected and not force:
            if path.read_bytes() == content.getbuffer():
                return
            raise InputError(f"{path} is write-protected: move it, choose another output, or force its replacement")
        partial.write_bytes(content.getbuffer())
        if protected and sys.platform == "win32":  # which replaces no such file
            path.chmod(stat.S_IWRITE)
        partial.replace(path)
    except OSError as error:
        raise SpikefieldError(f"cannot write {path}: {error.strerror}") from error
    finally:
        partial.unlink(missing_ok=True)


def _is_protected(path: Path) -> bool:
    """Tell whether a file may not be written. Its permission bits count even for root."""
    return path.is_file() and not (path.stat().st_mode & stat.S_IWUSR and os.access(path, os.W_OK))


def is_ours(path: Path) -> bool:
    """Tell whether spikefield wrote a SONATA or NWB file."""
    with contextlib.suppress(InputError), opened(path) as file:
        return "spikefield" in file.attrs or "spikefield.format" in text(file["general/data_collection"][()])
    return False


def add_column(group: Any, name: str, values: Any, compress: bool) -> Any:
    return group.create_dataset(name, data=values, **({"compression": "gzip", "shuffle": True} if compress else {}))


def text(value: Any) -> str:
    """Return a string however it was stored: as bytes, or as an array of one."""
    value = value.item() if hasattr(value, "item") else value
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
