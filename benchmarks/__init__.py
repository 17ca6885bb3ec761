"""What a sync costs, beside dlt, singer-sdk and airbyte-cdk. Run `scripts/benchmark`."""
