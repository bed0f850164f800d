"""From a name, a file or a Python object to a case or a set. Nothing that is read is executed."""
