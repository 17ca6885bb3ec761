"""What Fibery's automations can do in GEVER."""

from connectors.gever.actions import content, transitions, webactions

ACTIONS = (
    content.create_dossier,
    content.create_task,
    content.create_document,
    transitions.run_transition,
    content.comment,
    content.add_journal_entry,
    webactions.create_webaction,
    webactions.update_webaction,
    webactions.delete_webaction,
)
