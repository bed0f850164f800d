"""Finds methods, built-in or not, and reads their names and parameters."""
