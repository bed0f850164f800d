"""What ``coordinate`` prints, draws and saves."""
