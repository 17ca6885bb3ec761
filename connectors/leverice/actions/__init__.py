"""What Fibery's buttons and rules can do in Leverice."""

from connectors.leverice.actions.channels import archive, create_channel, post, subscribe, unarchive
from connectors.leverice.actions.users import deactivate_users, invite_user

__all__ = ["ACTIONS"]

ACTIONS = [post, invite_user, deactivate_users, subscribe, archive, unarchive, create_channel]
