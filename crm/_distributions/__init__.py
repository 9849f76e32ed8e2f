"""Counts, claim sizes and the distributions that the models return."""
