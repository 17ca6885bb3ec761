"""A pytest plug-in that does once what every test would do again. It changes no result."""

import functools
import gc
import os
import sys

import pytest

# Some machines switch bytecode off. Each run, and each process that a test starts, would then compile
# every library again. This is why the plug-in is loaded before conftest.py, and imports late.
sys.dont_write_bytecode = False
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
gc.set_threshold(20_000)


@pytest.fixture(autouse=True, scope="session")
def _shortcuts():
    gc.freeze()
    with pytest.MonkeyPatch.context() as patch:
        _load_authorities_once(patch)
        _check_private_keys_once(patch)
        yield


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
