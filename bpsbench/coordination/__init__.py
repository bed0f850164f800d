"""From fault currents to relay settings. docs/coordination.md has the model."""
