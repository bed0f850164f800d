"""Overcurrent relay settings: all of ``coordinate``. docs/coordination.md has the model."""
