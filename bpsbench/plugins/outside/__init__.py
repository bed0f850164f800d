"""Calls methods that are written in other languages. docs/plugins.md has their interfaces."""
