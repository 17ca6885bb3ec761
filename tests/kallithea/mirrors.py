"""Ways to look at a mirror."""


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


def assert_fresh(sync):
    assert sync.mirror == sync.fresh_mirror()
    assert sync.dangling_links() == []
