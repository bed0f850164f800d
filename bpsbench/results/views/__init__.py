"""The tables and plots of a study."""
