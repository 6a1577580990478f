"""Agents that look for the true groups, and optimise no objective."""
