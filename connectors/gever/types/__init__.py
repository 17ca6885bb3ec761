"""The entity types: how a record becomes a row."""
