"""Lays out tables as text and as HTML."""

import html
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

Row = Mapping[str, Any]


class _Doubtful(float):
    """A number that is shown with a question mark."""


def _doubted(warning: Row, population: str | None) -> Sequence[str]:
    """Return the keys that a warning puts in doubt for one population."""
    if covered := warning.get("populations"):
        return list(covered.get(population, ()))
    return list(warning.get("statistics") or ()) if warning["population"] in (None, population) else []


def marked(rows: Sequence[Row], warnings: Sequence[Row]) -> list[Row]:
    """Mark the theory's numbers that a warning puts in doubt, in the rows of populations, checks or a sweep."""
    shown: list[Row] = []
    for row in rows:
        keys = {key for warning in warnings for key in _doubted(warning, row.get("population", row.get("name")))}
        keys |= {prefix + key for key in (row.get("doubted") or "").split(";") for prefix in ("", "predicted_")}
        if "statistic" in row:  # a check
            keys = {"theory"} if row["statistic"] in keys else set()
        shown.append({**row, **{key: _Doubtful(row[key]) for key in keys if isinstance(row.get(key), int | float)}})
    return shown


def _cells(rows: Sequence[Row]) -> list[list[str]]:
    """Return the header and the rows as text, without the columns that hold lists or objects."""
    names = [name for name, value in rows[0].items() if not isinstance(value, list | dict)]
    return [names] + [[_cell(row.get(name)) for name in names] for row in rows]


def _cell(value: object) -> str:
    if isinstance(value, float):
        return (f"{value:.4g}" if abs(value) < 1e4 else f"{value:.0f}") + "?" * isinstance(value, _Doubtful)
    return "–" if value is None else str(value)


def _padded(column: Sequence[str]) -> list[str]:
    width = max(map(len, column))
    return [cell.ljust(width) for cell in column]


def _footer(rows: Sequence[Row], total: int) -> str:
    doubts = any(isinstance(value, _Doubtful) for row in rows for value in row.values())
    legend = "? marks a number that a warning of the theory puts in doubt." if doubts else ""
    rest = f"… and {total - len(rows):,} more rows" if total > len(rows) else ""
    return f"{legend}\n{rest}".strip()


def with_errors(row: Row) -> Row:
    """Put each standard error beside its number, and leave out the intervals. They are named as in rate_stderr_hz."""
    shown = dict(row)
    for key, error in row.items():
        number = re.sub("_(stderr|low|high)", "", key)
        if number != key and number in row:
            del shown[key]
            if "_stderr" in key and error is not None:
                shown[number] = f"{_cell(row[number])} ± {_cell(float(f'{error:.2g}'))}"
    return shown


def text_table(rows: Sequence[Row], total: int = 0, width: float = math.inf) -> str:
    """Lay out rows. Columns beyond the width go into further blocks, each of which repeats the first column."""
    if not rows:
        return "(no rows)"
    columns = [_padded(column) for column in zip(*_cells(rows), strict=True)]
    blocks = columns[:1]
    for column in columns[1:]:
        if len(blocks[-1][0]) + 2 + len(column[0]) > width:
            blocks.append(columns[0])
        blocks[-1] = [f"{line}  {cell}" for line, cell in zip(blocks[-1], column, strict=True)]
    text = "\n\n".join("\n".join(map(str.rstrip, block)) for block in blocks)
    return f"{text}\n{_footer(rows, total)}".rstrip()


def html_table(rows: Sequence[Row], total: int = 0) -> str:
    if not rows:
        return paragraph("(no rows)")
    header, *body = ([html.escape(cell) for cell in row] for row in _cells(rows))
    lines = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in body)
    table = f"<table><thead><tr><th>{'</th><th>'.join(header)}</th></tr></thead><tbody>{lines}</tbody></table>"
    return f'<div style="overflow-x: auto">{table}</div>' + paragraph(_footer(rows, total))


def paragraph(text: str) -> str:
    return f"<p>{html.escape(text)}</p>" if text else ""


def frame(page: str) -> str:
    """Embed a whole page, so that its styles and the notebook's leave each other alone."""
    # Without a base of its own, a link within the page would load the notebook into the frame.
    page = page.replace("<head>", '<head><base href="about:srcdoc">', 1)
    style = "width: 100%; height: 45rem; border: 1px solid #ddd; resize: vertical"
    return f'<iframe sandbox title="spikefield report" style="{style}" srcdoc="{html.escape(page)}"></iframe>'
