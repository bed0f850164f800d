"""The command line. Each command calls the Python function of its name, and prints the result."""
