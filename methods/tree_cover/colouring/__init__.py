"""An exact answer to one question: can these nodes be coloured so that each colour is one tree?

It is a SAT solver with conflict-driven clause learning, like MiniSat. We write our own for two
reasons. It applies the rules of a tree after every choice, which a library can do only by calling
back into Python. And it notes how each clause was learned, so that a "no" has a proof that is quick
to check.

A *variable* says that one node has one colour. Variable v has two *literals*: 2v for "it has", and
2v + 1 for "it has not". A *clause* is a list of literals, at least one of which must be true.

- ``question`` is the interface that the rest of the method uses.
- ``encoding`` is the CNF encoding: it makes the variables and the first clauses.
- ``solving`` has the main loop, and learns from each conflict.
- ``trail`` has the values so far, ``clauses`` what they force, and ``ranking`` the next choice.
- ``tree_rules`` finds what follows because a colour is a tree, and explains it as a clause.
- ``refutation`` writes out the proof of a "no".
"""
