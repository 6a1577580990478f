"""Classical methods and simple rules, to compare against."""
