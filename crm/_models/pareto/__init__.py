"""Dependent Pareto claims, and their exponential limit."""
