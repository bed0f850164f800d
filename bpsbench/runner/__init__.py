"""The benchmark runner: methods in child processes, timed, verified and stored."""
