"""A pytest plug-in that does once what every test would do again. It changes no result."""

import functools
import gc
import os
import shutil
import sys
import tempfile

import pytest

# Some machines switch bytecode off. Each run, and each process that a test starts, would then compile
# every library again. This is why the plug-in is loaded before conftest.py, and imports late.
sys.dont_write_bytecode = False
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
gc.set_threshold(20_000)

_MEMORY_DISK = "/dev/shm"
_ROOM_NEEDED = 4 * 2**30


def pytest_configure(config):
    _keep_temporary_files_in_memory()
    if worker := getattr(config, "workerinput", None):
        _stay_on_one_core(int(worker["workerid"].removeprefix("gw")), worker["workercount"])


@pytest.fixture(autouse=True, scope="session")
def _shortcuts():
    gc.freeze()
    with pytest.MonkeyPatch.context() as patch:
        _load_authorities_once(patch)
        _check_private_keys_once(patch)
        _compile_statements_once()
        yield


def _keep_temporary_files_in_memory():
    """The ledger waits for the disk at every commit. TMPDIR names another place."""
    if "TMPDIR" in os.environ or not os.access(_MEMORY_DISK, os.W_OK):
        return
    runs_programs = not os.statvfs(_MEMORY_DISK).f_flag & os.ST_NOEXEC
    if runs_programs and shutil.disk_usage(_MEMORY_DISK).free > _ROOM_NEEDED:
        tempfile.tempdir = os.environ["TMPDIR"] = _MEMORY_DISK


def _stay_on_one_core(worker, workers):
    """A test's threads take turns anyway, and waking one on another core is dear."""
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    if cores and workers % len(cores) == 0:
        os.sched_setaffinity(0, {cores[worker % len(cores)]})


def _load_authorities_once(patch):
    """Every service and every httpx client reads the list of certificate authorities: 35 ms."""
    import httpx

    from connectors.kit.guard import tls_context

    patch.setattr("synchronizer.service.tls_context", functools.cache(tls_context))
    patch.setattr("httpx._transports.default.create_ssl_context", functools.cache(httpx.create_ssl_context))


def _check_private_keys_once(patch):
    """Every sign-in with a service key proves the key's primes: 100 ms."""
    from jwt import algorithms

    patch.setattr(algorithms, "load_pem_private_key", functools.cache(algorithms.load_pem_private_key))


class _Statements(dict):
    """SQLAlchemy's key begins with the dialect, of which each engine has its own. This leaves it out."""

    def get(self, key):
        return super().get(key[1:])

    def __setitem__(self, key, compiled):
        super().__setitem__(key[1:], compiled)


def _compile_statements_once():
    """Every new service compiles the ledger's SQL again."""
    from sqlalchemy import Engine, event

    statements = _Statements()

    @event.listens_for(Engine, "engine_connect")
    def share(connection):
        if connection.dialect.name == "sqlite":
            connection.execution_options(compiled_cache=statements)
