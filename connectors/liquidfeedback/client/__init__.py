"""The ways to a site."""
