"""The log: JSON lines, or text for a terminal. Nothing that a client sends can start a line."""

import functools
import json
import logging
import sys
import time
import traceback
from collections.abc import Mapping

import orjson

_REQUESTS = logging.getLogger("lazaretto.requests")


def log_request(level: int, fields: Mapping[str, object], crash: Exception | None) -> None:
    if _REQUESTS.isEnabledFor(level):
        cause = (type(crash), crash, crash.__traceback__) if crash else None
        # Logger.log would first walk the stack to find its caller.
        record = logging.LogRecord(_REQUESTS.name, level, "", 0, "request", None, cause)
        record.fields = fields
        _REQUESTS.handle(record)


@functools.lru_cache(maxsize=1)
def _second(since_epoch: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(since_epoch))


def _time(record: logging.LogRecord) -> str:
    return f"{_second(int(record.created))}.{int(record.msecs):03d}Z"


def _cause(record: logging.LogRecord) -> str:
    error = record.exc_info[1] if record.exc_info else None
    return "".join(traceback.format_exception(error)) if error else ""


def _printable(text: str) -> str:
    return text if text.isprintable() else ascii(text)[1:-1]


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": _time(record),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if cause := _cause(record):
            line["exception"] = cause
        try:
            return orjson.dumps(line).decode("ascii")
        except (TypeError, UnicodeDecodeError):
            # Slower, but it escapes half surrogates and the line breaks outside ASCII.
            return json.dumps(line, separators=(",", ":"), default=str)


class Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        words = [_time(record), f"{record.levelname:7}", _printable(record.getMessage().rstrip())]
        for name, value in getattr(record, "fields", {}).items():
            text = _printable(str(value))
            words.append(f"{name}={text!r}" if " " in text else f"{name}={text}")
        cause = (f"    {_printable(line)}" for line in _cause(record).splitlines())
        return "\n".join([" ".join(words), *cause])


def configure_logging(log_format: str, level: str) -> None:
    """Sends every logger's lines, uvicorn's and Python's warnings included, to standard error."""
    as_text = log_format == "text" or (log_format == "auto" and sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(Text() if as_text else JsonLines())
    number = logging.getLevelNamesMapping()[level.upper()]
    # Other libraries are heard only when something is wrong: Numba's debug lines run to megabytes.
    logging.basicConfig(handlers=[handler], level=max(number, logging.WARNING), force=True)
    for name in ("lazaretto", "uvicorn"):
        logging.getLogger(name).setLevel(number)
    logging.captureWarnings(True)
    # No format shows these, and each costs time on every line.
    logging.logThreads = logging.logProcesses = logging.logMultiprocessing = False
