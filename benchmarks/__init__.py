"""The measurements behind the figures in reports/. Run them from the top of a clone."""
