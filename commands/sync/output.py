"""Where results go. Whatever cannot be written in full fails the run."""

import errno
import os
import re
import stat
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import orjson

from commands.sync.failures import Exit, Failure

# What JSON may hold unescaped, yet a terminal obeys or a reader takes for the end of a line.
_UNSAFE = re.compile(rb"\x7f|\xc2[\x80-\x9f]|\xe2\x80[\xa8-\xae]|\xe2\x81[\xa6-\xa9]")


class Output:
    """Unbuffered, so that nothing is left to fail after the state has advanced."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def write(self, data: bytes) -> None:
        rest = memoryview(data)
        with _writing():
            while rest:
                rest = rest[os.write(self._descriptor, rest) :]

    def print(self, text: str) -> None:
        self.write(f"{text}\n".encode(sys.stdout.encoding, "backslashreplace"))

    def flush_to_disk(self) -> None:
        with _writing():
            if stat.S_ISREG(os.fstat(self._descriptor).st_mode):
                os.fsync(self._descriptor)


@contextmanager
def open_output(name: str) -> Iterator[Output]:
    """A file is replaced only once the whole block has succeeded."""
    draft = None
    with ExitStack() as stack:
        with _writing():
            if name in ("-", "/dev/stdout"):
                if sys.stdout is None:
                    # Its number may belong to another file by now.
                    raise OSError(errno.EBADF, "standard output is closed")
                descriptor = os.dup(1)
            elif os.path.exists(name) and not os.path.isfile(name):
                descriptor = os.open(name, os.O_WRONLY)
            else:
                target = Path(name).resolve()
                draft = target.with_name(f".{target.name}.{os.urandom(4).hex()}")
                mode = stat.S_IMODE(target.stat().st_mode) if target.exists() else 0o666
                descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
                stack.callback(draft.unlink, missing_ok=True)
        stack.callback(os.close, descriptor)
        output = Output(descriptor)
        yield output
        output.flush_to_disk()
        if draft:
            with _writing():
                draft.replace(target)


def json_lines(type_id: str, page_number: int, page: Mapping[str, Any]) -> bytes:
    """Lines that, applied in order, make a copy of the source."""
    lines: list[dict[str, Any]] = []
    if page_number == 1 and page["synchronizationType"] == "full":
        lines.append({"type": type_id, "action": "clear"})
    for row in page["items"]:
        if is_removal(row):
            lines.append({"type": type_id, "action": "remove", "id": row["id"]})
        else:
            lines.append({"type": type_id, "action": "set", "id": row["id"], "row": row})
    data = b"".join(orjson.dumps(line, option=orjson.OPT_APPEND_NEWLINE) for line in lines)
    return _UNSAFE.sub(lambda found: b"\\u%04x" % ord(found[0].decode()), data)


def is_removal(row: Mapping[str, Any]) -> bool:
    return row.get("__syncAction") == "REMOVE"


@contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Failure(
            Exit.FAILED, f"Cannot write the output ({error.strerror}). The next run gives these rows again."
        ) from None
