"""Many runs: their records, storage, audit, tables and plots."""
