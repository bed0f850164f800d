"""The files that are made from a results folder: tables, plots and report.html."""
