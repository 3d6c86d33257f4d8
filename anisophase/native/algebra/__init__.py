"""Sparse products, the loops of a step, and a Cholesky factorization. Each C file has a wrapper."""
