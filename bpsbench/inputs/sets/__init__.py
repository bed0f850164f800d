"""Reads what a user brings to ``verify``: a set, its pairs and its certificate."""
