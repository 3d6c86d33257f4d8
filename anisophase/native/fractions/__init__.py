"""The kernels for fractions on the Gibbs simplex, which are kept as a short list at each node."""
