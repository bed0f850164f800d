"""What a user brings to ``coordinate``: settings that are given, and a fault study's folder."""
