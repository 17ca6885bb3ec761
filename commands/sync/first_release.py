"""What the command keeps from 1.0.0, so that an export made with it goes on unchanged."""

_DEFAULT_TYPES = {
    "kallithea": "repository repository_group user user_group permission branch tag commit pull_request "
    "pull_request_comment review gist",
    "gever": "repository_folder dossier document task proposal contact workspace todo user webaction",
    "liquidfeedback": "unit area policy member issue initiative draft suggestion battle event",
    "leverice": "user channel",
}

DEFAULT_TYPES = {
    source: {f"{source}_{name}" for name in names.split()} for source, names in _DEFAULT_TYPES.items()
}
"""The types of a run with no `--type`, whichever Fibery ticks by now."""
