"""What a set does to a grid: its power flow, and its repair after outages."""
