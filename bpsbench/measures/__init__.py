"""What a study measures of each set, beyond its size and its CPU time."""
