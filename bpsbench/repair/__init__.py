"""Takes a method's set to the verifier, and repairs it if the method ignored the scheme."""
