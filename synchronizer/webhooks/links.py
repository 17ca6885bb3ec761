"""The two ways in which a source can ask for a check. Their keys are good for nothing else."""

from urllib.parse import urlsplit

from synchronizer.keys import Keys


def site_of(keys: Keys, source: str, url: str) -> str:
    """Stands for one installation of a source, for all its accounts, by http or https alike."""
    parts = urlsplit(url)
    return keys.name("site", source, parts.netloc, parts.path)


def hook_key(keys: Keys, site: str) -> str:
    return keys.derive("hook", site).hex()


def hook_for(keys: Keys, service_url: str, source: str, url: str) -> tuple[str, str]:
    """Where a hook on that installation posts to, and the key that it signs with."""
    site = site_of(keys, source, url)
    return f"{service_url}/hooks/{site}", hook_key(keys, site)


def wake_token(keys: Keys, subscription_id: str) -> str:
    """Everyone who sees a wake link learns this, so it is not the subscription's id."""
    return keys.name("wake", subscription_id)
