"""What a database account holds."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Login:
    """Where a site's database is, and the role that reads it."""

    host: str
    port: int
    database: str
    username: str
    password: str = field(repr=False)
    tls: str
    """`verify`, `require` or `off`."""
