"""Choosing the length of each step, and judging its error."""
