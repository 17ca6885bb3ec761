"""The contract, as checks on the app's answers. Each returns the part of an answer that is usable."""
