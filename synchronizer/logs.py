"""Structured logs, one JSON object a line, with secrets masked by value."""

import logging
import sys
from contextvars import ContextVar

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

from connectors.kit.masking import Secrets

_secrets: ContextVar[tuple[Secrets, ...]] = ContextVar("secrets", default=())


def hide(secrets: Secrets) -> None:
    """Mask these for the rest of the current task, and in the tasks that it starts."""
    _secrets.set((*_secrets.get(), secrets))


def hide_only(secrets: Secrets) -> None:
    """Start a new call. Its task may have inherited the context of the connection's previous one."""
    _secrets.set((secrets,))


def masked(text: str) -> str:
    for secrets in _secrets.get():
        text = secrets.mask(text)
    return text.encode(errors="replace").decode()


def _mask_values(logger: WrappedLogger, method: str, event: EventDict) -> EventDict:
    return {name: masked(value) if isinstance(value, str) else value for name, value in event.items()}


_logger = logging.getLogger("fibery_connectors")
_logger.addHandler(logging.NullHandler())
_COMMON: list[Processor] = [
    structlog.processors.add_log_level,
    structlog.processors.TimeStamper(fmt="iso", key="time"),
    structlog.processors.format_exc_info,
]

log: structlog.stdlib.BoundLogger = structlog.wrap_logger(
    _logger,
    wrapper_class=structlog.stdlib.BoundLogger,
    processors=[
        structlog.stdlib.filter_by_level,
        structlog.contextvars.merge_contextvars,
        *_COMMON,
        _mask_values,
        structlog.processors.JSONRenderer(),
    ],
)


def log_to_stderr() -> None:
    """Send our log there, and in the same form the warnings of libraries."""
    if not _logger.propagate:
        return
    _logger.addHandler(logging.StreamHandler(sys.stderr))
    _logger.setLevel(logging.INFO)
    _logger.propagate = False
    libraries = logging.StreamHandler(sys.stderr)
    libraries.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            processors=[
                *_COMMON,
                structlog.stdlib.ProcessorFormatter.remove_processors_meta,
                _mask_values,
                structlog.processors.JSONRenderer(),
            ]
        )
    )
    logging.getLogger().addHandler(libraries)
