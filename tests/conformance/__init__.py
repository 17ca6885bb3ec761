"""What every connector must do. One inherits these tests by being listed in `connectors.registry`."""
