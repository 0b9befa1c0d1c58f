"""The HTML report, and its plots as functions of matplotlib axes."""
