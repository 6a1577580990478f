"""Playing trained policies, and those that come with commgym."""
