"""Whether a grid runs with some lines open: the AC OPF, and the search for proofs."""
