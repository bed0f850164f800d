"""The catalogue, suites and published figures, as data."""
