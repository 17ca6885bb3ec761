from tests.routes.conftest import connector, notes, world

__all__ = ["connector", "notes", "world"]
