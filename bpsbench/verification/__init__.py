"""All that must be trusted: the checks of sets, bounds, relay settings and operating points.

No check shares logic with the method or solver whose result it checks.
"""
