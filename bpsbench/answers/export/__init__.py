"""The files that ``solve`` writes: the set, its setting order and pairs, and its certificate."""
