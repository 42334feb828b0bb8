"""Results as people read them: a table of text, or a DataFrame."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any, TypeAlias

Row: TypeAlias = dict[str, Any]

SHOWN_ROWS = 40


def table_of(rows: Sequence[Row], total: int) -> str:
    """The first rows of `total` in columns under their names. Empty columns are left out."""
    columns = []
    for name in rows[0] if rows else ():
        if any(row[name] is not None for row in rows):
            cells = [name, *(_cell(name, row[name]) for row in rows)]
            width = max(map(len, cells))
            columns.append([cell.rjust(width) for cell in cells])
    lines = ["  ".join(cells) for cells in zip(*columns, strict=True)]
    if total > len(rows):
        lines.append(f"... and {total - len(rows):,} more rows")
    return "\n".join(lines)


def notes_of(notes: Sequence[str]) -> str:
    """The first notes, one on each line."""
    more = [f"... and {len(notes) - SHOWN_ROWS:,} more"] if len(notes) > SHOWN_ROWS else []
    return "\n".join([*notes[:SHOWN_ROWS], *more])


def _cell(name: str, value: object) -> str:
    if isinstance(value, float):
        return f"{value:.1e}" if "error" in name else f"{value:.8g}"
    return "" if value is None else str(value)


def frame_of(rows: Sequence[Row]) -> Any:
    try:
        pandas = import_module("pandas")
    except ImportError as error:
        raise ImportError("to_frame needs pandas; install it, or use to_rows") from error
    return pandas.DataFrame(rows)
