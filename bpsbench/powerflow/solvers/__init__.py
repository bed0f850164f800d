"""The searches for an operating point, and for a proof that there is none."""
