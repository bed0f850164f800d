"""Tables and drawings, in each form in which they are shown."""
