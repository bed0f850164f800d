"""pandapower networks: live, or as its JSON and Excel files."""
