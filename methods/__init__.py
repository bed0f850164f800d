"""The built-in methods. The registry imports every public module of this package."""
