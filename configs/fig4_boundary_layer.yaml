# Fig. 4: too strong a supercooling creates an artificial boundary layer.
# The warning about boundary.w is the point of this experiment.
domain: {lower: [-0.5, -0.5], upper: [0.5, 0.5]}
mesh: {coarse: 128, fine: 128}  # uniform
model:
  equation: cahn_hilliard
  epsilon: 1/(16*pi)
  alpha: 1
  theta: 1
  mobility: 2
anisotropy: {kind: cube, delta: 0.01}  # ANI1
boundary: {w: -65}  # u = 1 is a steady state down to w = -64
initial: {constant: 1}
time: {step: 1e-5, end: 1e-3}
output:
  every: 5
  times: [4e-5, 5e-5, 7e-5, 1e-3]  # the paper's snapshots
