"""From fault currents to the least time dials, and to the choice of plugs."""
