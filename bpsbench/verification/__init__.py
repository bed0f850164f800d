"""All that must be trusted: the checks of sets and setting orders. No method's code is used."""
