"""Ways to look at a mirror, and at the service and server behind it."""

import sqlite3
from collections import Counter
from contextlib import closing

from tests.harness import wait_until
from tests.servers.kallithea.install import run

IDENTITY = ("-c", "user.name=Alice", "-c", "user.email=alice@example.org")


def rows(sync, kind, **wanted):
    found = sync.mirror[f"kallithea_{kind}"].values()
    return [row for row in found if all(row.get(field) == value for field, value in wanted.items())]


def row(sync, kind, **wanted):
    (found,) = rows(sync, kind, **wanted)
    return found


def names(sync, kind, **wanted):
    return sorted(found["name"] for found in rows(sync, kind, **wanted))


def synced(fibery, account, kinds=None, **filters):
    """A sync after its first run. Types and filters are given without their prefix."""
    types = kinds and [f"kallithea_{kind}" for kind in kinds]
    sync = fibery.create_sync(account, types, {f"kallithea_{name}": filters[name] for name in filters})
    sync.run()
    return sync


def delta(sync, **options):
    """Run an hour later, when no row is sent again merely for having changed near the last run."""
    sync.fibery.clock.advance(3600)
    return sync.run(**options)


def cost(server, sync):
    before = len(server.calls())
    delta(sync)
    return Counter(server.calls()[before:])


def git(server, name, *arguments, input=None):
    """Work on the server's own copy, where nothing checks what is written."""
    return run("git", *IDENTITY, *arguments, cwd=server.repositories / name, input=input and input.encode())


def ledger(service, query):
    (file,) = [path for path in service.data_dir.iterdir() if path.suffix in (".db", ".sqlite", ".sqlite3")]
    with closing(sqlite3.connect(file, timeout=30)) as database:
        return database.execute(query).fetchall()


def warnings(service):
    stored = ledger(service, "SELECT key, warning FROM scopes WHERE warning IS NOT NULL")
    boxes = service.inside.keys.box
    return " ".join(line for key, sealed in stored for line in boxes("scope", key).open(sealed, "warning"))


def settled(service):
    """Wait until the watcher has nothing to do. Gives how many regular checks it has made."""
    idle = f"lease_owner IS NULL AND subjects = '' AND due_at > {service.clock() + 5}"
    ((turn, failures),) = wait_until(
        lambda: ledger(service, f"SELECT turn, failures FROM subscriptions WHERE {idle}")
    )
    assert not failures
    return turn


def regular_check(service):
    service.clock.advance(service.settings["watch_interval"])
    return settled(service)


def assert_fresh(sync):
    assert sync.mirror == sync.fresh_mirror()
    assert sync.dangling_links() == []
