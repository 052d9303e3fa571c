"""Lays out tables as text and as HTML."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

Row = Mapping[str, Any]


def _cells(rows: Sequence[Row]) -> list[list[str]]:
    """Return the header and the rows as text, without the columns that hold lists or objects."""
    names = [name for name, value in rows[0].items() if not isinstance(value, list | dict)]
    return [names] + [[_cell(row.get(name)) for name in names] for row in rows]


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1e4 else f"{value:.0f}"
    return "–" if value is None else str(value)


def _rest(rows: Sequence[Row], total: int) -> str:
    return f"… and {total - len(rows):,} more rows" if total > len(rows) else ""


def text_table(rows: Sequence[Row], total: int = 0) -> str:
    if not rows:
        return "(no rows)"
    cells = _cells(rows)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    return "\n".join([*lines, _rest(rows, total)]).rstrip()


def html_table(rows: Sequence[Row], total: int = 0) -> str:
    if not rows:
        return paragraph("(no rows)")
    header, *body = ([html.escape(cell) for cell in row] for row in _cells(rows))
    lines = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in body)
    table = f"<table><thead><tr><th>{'</th><th>'.join(header)}</th></tr></thead><tbody>{lines}</tbody></table>"
    return f'<div style="overflow-x: auto">{table}</div>' + paragraph(_rest(rows, total))


def paragraph(text: str) -> str:
    return f"<p>{html.escape(text)}</p>" if text else ""


def frame(page: str) -> str:
    """Embed a whole page, so that its styles and the notebook's leave each other alone."""
    # Without a base of its own, a link within the page would load the notebook into the frame.
    page = page.replace("<head>", '<head><base href="about:srcdoc">', 1)
    style = "width: 100%; height: 45rem; border: 1px solid #ddd; resize: vertical"
    return f'<iframe sandbox title="spikefield report" style="{style}" srcdoc="{html.escape(page)}"></iframe>'
