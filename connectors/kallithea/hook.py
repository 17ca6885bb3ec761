"""The file that makes a Kallithea server tell this service of a push."""

from importlib.resources import files
from string import Template


def render_extensions(endpoint: str, key: str) -> str:
    """A ready extensions.py that posts to `endpoint`, signed with `key`."""
    template = Template(files(__package__).joinpath("extensions.py.in").read_text(encoding="utf-8"))
    return template.substitute(endpoint=ascii(endpoint), key=ascii(key))
