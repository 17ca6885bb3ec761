"""Structured logs, one JSON object a line, with secrets masked by value."""

import logging
import sys
from contextvars import ContextVar
from weakref import WeakValueDictionary

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

from connectors.kit.masking import Secrets

_secrets: ContextVar[tuple[Secrets, ...]] = ContextVar("secrets", default=())
_own_secrets: ContextVar[Secrets | None] = ContextVar("own_secrets", default=None)
_in_use: WeakValueDictionary[int, Secrets] = WeakValueDictionary()


def hide(secrets: Secrets) -> None:
    """Mask a caller's secrets for the rest of the current task, and in the tasks that it starts."""
    _secrets.set((*_secrets.get(), secrets))
    _in_use[id(secrets)] = secrets


def hide_in_log(own: Secrets) -> None:
    """Start a call or the service's own work, which may have inherited an earlier call's context.

    The service's secrets are masked in the log alone. In an answer, the mask would confirm a guess.
    """
    _own_secrets.set(own)
    _secrets.set(())


def masked(text: str) -> str:
    """The text without the caller's secrets."""
    for secrets in _secrets.get():
        text = secrets.mask(text)
    return text.encode(errors="replace").decode()


def _mask_values(logger: WrappedLogger, method: str, event: EventDict) -> EventDict:
    own = _own_secrets.get() or Secrets()
    return {name: masked(own.mask(each)) if isinstance(each, str) else each for name, each in event.items()}


def _mask_all_callers(logger: WrappedLogger, method: str, event: EventDict) -> EventDict:
    """A library may log outside the caller's context: from a thread, or of a task that nobody awaited."""
    for reference in _in_use.valuerefs():
        if secrets := reference():
            for name in event.keys() & {"event", "exception"}:
                event[name] = secrets.mask(event[name])
    return event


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
                _mask_all_callers,
                structlog.processors.JSONRenderer(),
            ]
        )
    )
    logging.getLogger().addHandler(libraries)
