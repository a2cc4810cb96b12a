"""The log: a JSON object to a line, on standard error."""

import json
import logging
from contextvars import ContextVar
from datetime import UTC, datetime

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_LOG = logging.getLogger("overhaul")


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage().strip(),
            "request_id": request_id.get(),
            **getattr(record, "fields", {}),
            "traceback": self.formatException(record.exc_info) if record.exc_info else None,
        }
        return json.dumps({name: value for name, value in line.items() if value is not None})


def configure(level: str) -> None:
    """Libraries log only their warnings: below that they quote addresses, which can hold secrets."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Json())
    logging.basicConfig(level=logging.ERROR if level == "error" else logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    _LOG.setLevel(level.upper())
    # Finding no handler, DBOS would add one that writes plain text.
    logging.getLogger("dbos").addHandler(logging.NullHandler())


def note(message: str, level: int = logging.INFO, **fields: object) -> None:
    _LOG.log(level, message, extra={"fields": fields})


def fault(message: str) -> None:
    """Log the exception that is being handled."""
    _LOG.exception(message)
