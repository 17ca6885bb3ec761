"""What all sources share. `connectors` exports the public part."""
