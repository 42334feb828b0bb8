"""From a path, an open file or a DataFrame to its rows."""

import io
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from tempfile import SpooledTemporaryFile
from typing import Any

from pricing_core.base.errors import invalid
from pricing_core.tables.choices import option
from pricing_core.tables.csv_file import CHUNK_BYTES, CsvFile
from pricing_core.tables.records import Frame, HeaderScore, Sheet, Source, is_table
from pricing_core.tables.workbook import Workbook, is_workbook, sheet_in


@contextmanager
def open_sheet(
    source: Source, score: HeaderScore, examples: Sequence[str], encoding: str | None
) -> Iterator[Sheet]:
    """The rows below the header with the best `score`. A refusal names the `examples` of fields."""
    if not is_table(source):
        raise invalid(f"must be a path, an open file or a DataFrame, not {type(source).__name__}")
    if hasattr(source, "itertuples"):
        yield Frame(source)
        return
    with ExitStack() as stack:
        source, title = sheet_in(source)
        encoding = "utf-8-sig" if isinstance(source, io.TextIOBase) else encoding
        file = _rewindable(source, stack)
        sheet = (
            Workbook(file, score, title)
            if is_workbook(file)
            else CsvFile(file, score, encoding, stack)
        )
        if not sheet.headers:
            detail = f"no row near the top names columns such as {', '.join(examples)}"
            raise invalid(f"has no header: {detail}. Name yours, as in {option(examples[0])}")
        yield sheet


def _rewindable(source: Any, stack: ExitStack) -> Any:
    """The source as bytes that can be read again. A pipe or an open file is copied to disk."""
    if isinstance(source, str | os.PathLike):
        source = stack.enter_context(open(source, "rb"))  # noqa: SIM115
        if source.seekable():
            return source
    copy = stack.enter_context(SpooledTemporaryFile(CHUNK_BYTES))  # noqa: SIM115
    while chunk := source.read(CHUNK_BYTES):
        copy.write(chunk.encode(errors="replace") if isinstance(chunk, str) else chunk)
    copy.seek(0)
    return copy
