"""MATPOWER cases: ``.m`` files, which are evaluated but never executed, and ``.mat`` files."""
