"""Isolates and times the calls of a method. docs/architecture.md describes its processes."""
