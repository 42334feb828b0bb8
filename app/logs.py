"""Logs: one JSON object a line, on standard error."""

import json
import logging
import random
import sys
import traceback
from contextlib import suppress
from contextvars import ContextVar
from datetime import UTC, datetime

import orjson

from app.settings import Settings

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
logger = logging.getLogger("step_pricer")


def new_request_id() -> bytes:
    return b"%032x" % random.getrandbits(128)


def line(level: str, message: str, fields: dict[str, object]) -> str:
    """All is escaped to ASCII, so that no caller's text can start a line or steer a terminal."""
    entry = {
        "time": datetime.now(UTC),
        "level": level,
        "message": message,
        "request_id": request_id.get(),
        **fields,
    }
    with suppress(orjson.JSONEncodeError):
        if (quick := orjson.dumps(entry)).isascii():
            return quick.decode()
    return json.dumps(entry, default=datetime.isoformat)


def log_request(fields: dict[str, object]) -> None:
    """Written directly: the logging module's records would cost a tenth of a warm price."""
    if logger.isEnabledFor(logging.INFO):
        with suppress(OSError):
            sys.stderr.write(line("info", "request", fields) + "\n")


class JsonFormatter(logging.Formatter):
    def __init__(self, trade_details: bool) -> None:
        super().__init__()
        self._trade_details = trade_details

    def format(self, record: logging.LogRecord) -> str:
        fields: dict[str, object] = {"logger": record.name}
        if record.exc_info and (error := record.exc_info[1]):
            # An exception's message may quote a trade's numbers; its type and frames cannot.
            fields["error"] = repr(error) if self._trade_details else type(error).__name__
            frames = traceback.format_tb(error.__traceback__)
            fields["traceback"] = "".join([*frames, *getattr(error, "__notes__", ())])
        return line(record.levelname.lower(), record.getMessage(), fields)


def configure(settings: Settings) -> None:
    """Take over uvicorn's loggers too, whoever started it."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter(settings.log_trade_details))
    logging.captureWarnings(True)
    for name in (logger.name, "uvicorn", "asyncio", "py.warnings"):
        source = logging.getLogger(name)
        source.handlers, source.propagate = [handler], False
        source.setLevel(settings.log_level.upper())
    access = logging.getLogger("uvicorn.access")
    access.handlers, access.propagate = [], False
