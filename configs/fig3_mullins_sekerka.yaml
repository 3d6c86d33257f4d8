# Fig. 3: under Mullins-Sekerka flow the larger of two hexagons absorbs the smaller.
# The time step acts as a kinetic undercooling, so another step gives another figure.
domain: {lower: [-0.5, -0.5], upper: [0.5, 0.5]}
mesh: {coarse: 16, fine: 128}
model:
  equation: cahn_hilliard
  epsilon: 1/(16*pi)
  alpha: 1
  theta: 1
  mobility: 2
anisotropy: {kind: hexagon, delta: 0.01}  # a reconstruction of the paper's ANI3
initial:
  inside: 1
  shapes:  # the radii are the paper's; the centres are a reconstruction
    - {kind: ball, center: [-0.17, -0.17], radius: 0.2}
    - {kind: ball, center: [0.22, 0.22], radius: 0.15}
time: {step: 1e-5, end: 5e-3}
output:
  every: 10
  times: [1e-4, 1e-3, 4.6e-3, 5e-3]  # the paper's snapshots
