"""What Fibery's buttons and rules can do in Kallithea."""

from connectors.kallithea.actions import gists, groups, people, permissions, pull_requests, repositories

ACTIONS = (
    *repositories.ACTIONS,
    *groups.ACTIONS,
    *people.ACTIONS,
    *permissions.ACTIONS,
    *pull_requests.ACTIONS,
    *gists.ACTIONS,
)
