"""How Leverice's users and channels are read."""

from connectors.leverice.walks.listings import walk_channels, walk_users
from connectors.leverice.walks.tree import read_tree

__all__ = ["read_tree", "walk_channels", "walk_users"]
