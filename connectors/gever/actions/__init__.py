"""What Fibery's automations can do in GEVER."""

from connectors.gever.actions import content, webactions

ACTIONS = (*content.ACTIONS, *webactions.ACTIONS)
