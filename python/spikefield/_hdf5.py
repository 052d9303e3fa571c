"""What the SONATA and NWB modules share."""

import contextlib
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
def created(path: Path) -> Iterator[Any]:
    """Open a new file, which gets its name only when it is whole."""
    library, partial = h5py(), path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}")
    try:
        with library.File(partial, "x") as file:
            yield file
        partial.replace(path)
    except OSError as error:
        raise SpikefieldError(f"cannot write {path}: {error}") from error
    finally:
        partial.unlink(missing_ok=True)


def add_column(group: Any, name: str, values: Any, compress: bool) -> Any:
    return group.create_dataset(name, data=values, **({"compression": "gzip", "shuffle": True} if compress else {}))


def text(value: Any) -> str:
    """Return a string however it was stored: as bytes, or as an array of one."""
    value = value.item() if hasattr(value, "item") else value
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
