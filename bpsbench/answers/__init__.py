"""One method on one grid: the verified answer, and what a user does with it."""
