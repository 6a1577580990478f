"""A module for each graph format other than tables."""
