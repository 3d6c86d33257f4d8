"""Sparse products, the loops of a step, and a Cholesky factorization."""
