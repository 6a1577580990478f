"""The report: rankings, tables, figures, the page and the terminal."""
