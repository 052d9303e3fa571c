"""Containers for what the program prints and writes. They pass on every key and column, known or not."""

from __future__ import annotations

import abc
import copy
import functools
import typing
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, overload

import pyarrow as pa
from numpy.typing import NDArray

from ._display import Row, html_table, marked, text_table
from ._errors import optional


class Tabular(abc.ABC):
    """Something that turns into a data frame."""

    @abc.abstractmethod
    def to_arrow(self) -> pa.Table:
        """Return a `pyarrow.Table`."""

    def to_pandas(self) -> Any:
        """Return a `pandas.DataFrame`."""
        optional("pandas", "to_pandas")
        return self.to_arrow().to_pandas()

    def to_polars(self) -> Any:
        """Return a `polars.DataFrame`."""
        return optional("polars", "to_polars").from_arrow(self.to_arrow())

    def __arrow_c_stream__(self, requested_schema: object = None) -> Any:
        return self.to_arrow().__arrow_c_stream__(requested_schema)


class Table(Tabular):
    """Columns by name. `table.rate_hz` and `table["rate_hz"]` are NumPy arrays, with NaN for an undefined number."""

    def __init__(self, table: pa.Table) -> None:
        self._table = table

    @classmethod
    def _from_text(cls, content: bytes, delimiter: str = ",") -> Table:
        from pyarrow import compute, csv

        table = csv.read_csv(
            pa.BufferReader(content),
            parse_options=csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            convert_options=csv.ConvertOptions(
                column_types=dict.fromkeys(("population", "driven", "doubted"), pa.string())
            ),
        )
        for i, field in enumerate(table.schema):
            if pa.types.is_string(field.type):  # the program guards spreadsheets with an apostrophe before a formula
                table = table.set_column(i, field.name, compute.replace_substring_regex(table[i], "^'([-=+@])", r"\1"))
            elif pa.types.is_null(field.type) or (pa.types.is_integer(field.type) and "_" in field.name):
                table = table.set_column(i, field.name, table[i].cast(pa.float64()))  # a name with a unit is no count
        return cls(table)

    @classmethod
    def _from_file(cls, path: Path) -> Table:
        content, extension = path.read_bytes(), path.suffix.lower()
        if content.startswith(b"ARROW1"):
            return cls(pa.ipc.open_file(content).read_all())
        if content.startswith(b"PAR1"):
            from pyarrow import parquet

            return cls(parquet.read_table(pa.BufferReader(content)))
        return cls._from_text(content, "\t" if extension == ".tsv" else ",")

    @property
    def columns(self) -> list[str]:
        return list(self._table.column_names)

    def where(self, **values: object) -> Table:
        """Return the rows with these values, as in `where(population="E")`."""
        table = self
        for name, value in values.items():
            table = Table(table._table.filter(table[name] == value))
        return table

    def to_arrow(self) -> pa.Table:
        return self._table

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self.columns:
            raise KeyError(f"there is no column {name}; the columns are {', '.join(self.columns)}")
        column: NDArray[Any] = self._table[name].to_numpy()
        return column

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            return self[name]
        except KeyError as error:
            raise AttributeError(*error.args) from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.columns]

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self._table)

    def _shown(self) -> list[Row]:
        return marked(self._table.slice(0, 10).to_pylist(), ())

    def __repr__(self) -> str:
        return text_table(self._shown(), len(self))

    def _repr_html_(self) -> str:
        return html_table(self._shown(), len(self))


class Record:
    """A JSON object whose keys are attributes. An undefined number is None.

    A subclass annotates the keys that it knows. Where an annotation names a Record, the value becomes one of that kind.
    """

    def __init__(self, data: Mapping[str, Any]) -> None:
        self._data = data

    def to_dict(self) -> dict[str, Any]:
        """Return the object as `--json` prints it."""
        return copy.deepcopy(dict(self._data))

    def __getitem__(self, key: str) -> Any:
        value, kind = self._data[key], _record_kinds(type(self)).get(key)  # type: ignore[arg-type]
        if isinstance(value, dict):
            return (kind or Record)(value)
        if isinstance(value, list) and (kind or (value and isinstance(value[0], dict))):
            return Rows([(kind or Record)(row) for row in value])
        return copy.deepcopy(value)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._data:
            raise AttributeError(f"{type(self).__name__} has no {name}; its keys are {', '.join(self._data)}")
        return self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._data]

    def __iter__(self) -> Iterator[str]:
        return iter(self._data)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and self._data == other._data

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{key}={value!r}' for key, value in self._data.items())})"


@functools.cache
def _record_kinds(record: type[Record]) -> dict[str, type[Record]]:
    """Find the Record in each annotation of the form R, R | None or Rows[R]."""
    return {
        key: kind
        for key, hint in typing.get_type_hints(record).items()
        for kind in (hint, *typing.get_args(hint))
        if typing.get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, Record)
    }


R = TypeVar("R", bound=Record)


class Rows(Sequence[R], Tabular):
    """A list of records that is also a table. A row with a name can be taken by it, as in `populations["E"]`."""

    _warnings: Sequence[Row] = ()  # of the theory, if the rows hold its numbers

    def __init__(self, rows: list[R]) -> None:
        self._rows = rows

    def _part(self, rows: list[R]) -> Rows[R]:
        part = copy.copy(self)
        part._rows = rows
        return part

    def _shown(self) -> list[Row]:
        return marked([row._data for row in self._rows], self._warnings)

    @overload
    def __getitem__(self, index: int | str) -> R: ...
    @overload
    def __getitem__(self, index: slice) -> Rows[R]: ...
    def __getitem__(self, index: int | str | slice) -> R | Rows[R]:
        if isinstance(index, slice):
            return self._part(self._rows[index])
        if not isinstance(index, str):
            return self._rows[index]
        named = {row._data["name"]: row for row in self._rows if "name" in row._data}
        if index not in named:
            raise KeyError(f"there is no row named {index}; the names are {', '.join(named) or 'none'}")
        return named[index]

    def where(self, **values: object) -> Rows[R]:
        """Return the rows with these values, as in `where(verdict="differs")`."""
        return self._part([row for row in self._rows if all(row[key] == value for key, value in values.items())])

    def to_arrow(self) -> pa.Table:
        """Return a `pyarrow.Table`. The keys of an inner object become columns such as `regime.n0_eta`."""
        return pa.Table.from_pylist([row._data for row in self._rows]).flatten()

    def __len__(self) -> int:
        return len(self._rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rows | list) and self._rows == list(other)

    def __repr__(self) -> str:
        return text_table(self._shown(), len(self))

    def _repr_html_(self) -> str:
        return html_table(self._shown(), len(self))
