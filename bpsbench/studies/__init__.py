"""Plans and carries out many runs: a study, or the contract that each method must meet."""
