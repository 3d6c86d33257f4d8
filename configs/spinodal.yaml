# Spinodal decomposition: a noisy mixture separates into faceted domains, which coarsen.
# The seed gives the same start on any number of ranks.
domain: {lower: [-0.5, -0.5], upper: [0.5, 0.5]}
mesh: {coarse: 128, fine: 128}  # uniform, since the interface starts everywhere
model:
  equation: cahn_hilliard
  epsilon: 1/(16*pi)
  alpha: 1
  theta: 1
  mobility: 2
anisotropy: {kind: cube, delta: 0.1}
initial:
  noise: {mean: 0, amplitude: 0.05, seed: 1}  # a mean of -0.4 gives separate crystals
time: {step: 1e-5, end: 3e-3}
output: {every: 10}
