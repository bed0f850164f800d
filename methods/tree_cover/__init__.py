"""The fewest directional relays, with a proven lower bound."""
