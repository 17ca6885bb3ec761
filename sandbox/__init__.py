"""Stand-ins for Fibery and the four sources. They serve the demo, the tests and the benchmarks."""
