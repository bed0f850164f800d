"""Reconfiguration: a line set after outages. All of ``reconfigure``."""
