"""Directional overcurrent relay coordination. docs/coordination.md has the model."""
