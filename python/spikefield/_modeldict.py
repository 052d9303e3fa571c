"""A model as a dict that can be shown and saved as a model file."""

import json
import os
import re
from pathlib import Path
from typing import Any

import numpy as np


class ModelDict(dict[str, Any]):
    """A model. `print` shows its file, and `save` writes it."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model file. Each edge list goes into a CSV file beside it."""
        path = Path(path).expanduser()
        text, tables = self._text(path.stem)
        for name, columns in tables.items():
            rows = np.column_stack(list(columns.values()))
            np.savetxt(path.with_name(name), rows, "%.15g", ",", header=",".join(columns), comments="")
        path.write_text(text, encoding="utf-8")

    def __str__(self) -> str:
        return self._text("model")[0]

    def _text(self, stem: str) -> tuple[str, dict[str, Any]]:
        head, sections, tables = {}, [], dict[str, Any]()
        for key, value in self.items():
            if key == "neuron":
                sections += [(f"[neuron.{_key(name)}]", keys) for name, keys in value.items()]
            elif isinstance(value, dict):
                sections.append((f"[{key}]", value))
            elif isinstance(value, list):
                sections += [(f"[[{key}]]", keys) for keys in value]
            else:
                head[key] = value
        lines = [f"{key} = {_value(value)}" for key, value in head.items()]
        for title, keys in sections:
            lines += ["", title]
            for key, value in keys.items():
                if key == "edges" and isinstance(value, dict):
                    name = f"{stem}-edges-{len(tables) + 1}.csv"
                    tables[name], value = value, name
                if key == "receptor" and title.startswith("[neuron"):
                    lines += [f"receptor.{_key(name)} = {_value(own)}" for name, own in value.items()]
                else:
                    lines.append(f"{_key(key)} = {_value(value)}")
        return "\n".join(lines) + "\n", tables


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(entry)}" for key, entry in value.items()) + " }"
    if isinstance(value, list | tuple):
        entries = [_value(entry) for entry in value]
        return f"[{', '.join(entries)}]" if len(entries) <= 8 else "[\n" + "".join(f"  {e},\n" for e in entries) + "]"
    return json.dumps(value.item() if isinstance(value, np.generic) else value, ensure_ascii=False)
