"""The records that every other part shares: grids, cases, problems and solutions."""
