"""Readers that turn grid files into cases. None of them executes what it reads."""
