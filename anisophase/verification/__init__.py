"""Simulations against exact solutions of the sharp-interface limits: see docs/verification.md."""

from anisophase.host.launch import start_mpi

start_mpi()  # before any import of DOLFINx, whose libraries must load in a certain order
