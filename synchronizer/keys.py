"""Every key of the service, derived from one secret. Stored data depends on each label here."""

import contextlib
import hmac
import json
import os
import secrets
import struct
import tempfile
from collections.abc import Collection, Iterable, Sequence
from operator import add, itemgetter
from pathlib import Path
from typing import Any

import orjson
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from connectors import ConnectorError
from synchronizer.settings import MIN_SECRET_LENGTH, BadSetting, Settings

_NONCE_BYTES = 12


class Unsealable(ConnectorError):
    """Stored data was damaged, or sealed under another secret."""

    def __init__(self) -> None:
        super().__init__("Stored data cannot be decrypted. Check that CONNECTORS_SECRET has not changed.")


class Box:
    """Seals values with AES-GCM. `context` ties each to its place, so that two cannot be swapped."""

    def __init__(self, key: bytes) -> None:
        self._cipher = AESGCM(key)

    def seal(self, value: Any, context: str) -> bytes:
        # Not orjson: a position or a message may hold a source's lone surrogates.
        return self.seal_all([json.dumps(value).encode()], [context])[0]

    def open(self, sealed: bytes, context: str) -> Any:
        return json.loads(self.open_all([sealed], [context])[0])

    def seal_all(self, contents: Collection[bytes], contexts: Iterable[str]) -> list[bytes]:
        nonces = struct.unpack(f"{_NONCE_BYTES}s" * len(contents), os.urandom(_NONCE_BYTES * len(contents)))
        return list(map(add, nonces, map(self._cipher.encrypt, nonces, contents, map(str.encode, contexts))))

    def open_all(self, sealed: Sequence[bytes], contexts: Iterable[str]) -> list[bytes]:
        nonces, rest = (
            map(itemgetter(slice(_NONCE_BYTES)), sealed),
            map(itemgetter(slice(_NONCE_BYTES, None)), sealed),
        )
        try:
            return list(map(self._cipher.decrypt, nonces, rest, map(str.encode, contexts)))
        except (InvalidTag, ValueError, TypeError):
            raise Unsealable from None


class Keys:
    def __init__(self, secret: str) -> None:
        self._root = hmac.digest(b"fibery-connectors", secret.encode(errors="surrogateescape"), "sha256")

    def derive(self, purpose: str, *inputs: Any) -> bytes:
        message = orjson.dumps([purpose, *inputs], option=orjson.OPT_SORT_KEYS)
        return hmac.digest(self._root, message, "sha256")

    def name(self, purpose: str, *inputs: Any) -> str:
        """A keyed hash: it stands for its inputs and reveals nothing about them."""
        return self.derive(purpose, *inputs)[:16].hex()

    def box(self, *inputs: Any) -> Box:
        return Box(self.derive("box", *inputs))


def signature(key: bytes, message: bytes) -> str:
    return hmac.digest(key, message, "sha256").hex()


def same(given: object, expected: str) -> bool:
    """Compare in constant time, whatever was given."""
    return isinstance(given, str) and hmac.compare_digest(
        given.encode(errors="replace"), expected.encode(errors="replace")
    )


def load_keys(settings: Settings, *, generate: bool = True) -> Keys:
    if settings.secret:
        return Keys(settings.secret.get_secret_value())
    path = settings.data_dir / "secret"
    try:
        if generate and not path.exists():
            _generate(path)
        secret = path.read_text("utf-8-sig", errors="replace").strip()
    except OSError as error:
        raise BadSetting(
            f"CONNECTORS_DATA_DIR: cannot use {path} ({error.strerror}). Name the service's own writable "
            "folder, or set CONNECTORS_SECRET."
        ) from None
    if len(secret) < MIN_SECRET_LENGTH:
        raise BadSetting(f"The secret in {path} is damaged. Restore the file, or delete it to start afresh.")
    return Keys(secret)


def _generate(path: Path) -> None:
    """Linking a finished file means that no process sees half a secret, or replaces another's."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
        draft.write(secrets.token_hex(32) + "\n")
        draft.flush()
        os.fsync(draft.fileno())
        with contextlib.suppress(FileExistsError):
            os.link(draft.name, path)
