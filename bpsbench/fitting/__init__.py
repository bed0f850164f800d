"""Takes a method's set to the verifier, and fits it to a scheme that the method ignored."""
