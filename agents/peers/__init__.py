"""Other libraries' methods as agents, to compare against."""
