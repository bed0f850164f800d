"""The built-in methods. Each has a public module of its own name, with _ in place of -."""
