"""Takes values out of a proof, which is untrusted."""


class ProofError(Exception):
    """The proof is damaged, or does not show what it says. The text is one clause."""
