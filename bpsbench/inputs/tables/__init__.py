"""Tables that people keep: CSV and TSV files, workbooks and DataFrames."""
