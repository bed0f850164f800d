"""The fault currents that each relay of a grid sees."""
