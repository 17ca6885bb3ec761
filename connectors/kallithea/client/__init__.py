"""Talking to Kallithea: its API, the replies, and questions about a history."""

from connectors.kallithea.client.api import EVERYONE, SERVER_DEFAULT, Client, OrphanedPullRequest, Refusal

__all__ = ["EVERYONE", "SERVER_DEFAULT", "Client", "OrphanedPullRequest", "Refusal"]
