# Fig. 5: a seed in a supercooled melt grows into a dendrite with four arms.
# This takes 75,000 steps on a growing mesh; fig5_dendrite_quarter has a quarter of the nodes.
domain: {lower: [-8, -8], upper: [8, 8]}
mesh: {coarse: 128, fine: 4096}
model:
  equation: cahn_hilliard
  epsilon: 1/(32*pi)  # below 3/(50*pi), so that no boundary layer forms
  alpha: 0.03
  theta: 1
  mobility: 2
anisotropy: {kind: cube, delta: 0.3}  # ANI1
boundary: {w: -2}
initial:
  inside: -1  # with w < 0 the phase u = -1 grows
  shapes:
    - {kind: ball, center: [0, 0], radius: 0.1}
time: {step: 1e-4, end: 7.5}
output:
  every: 2500
  times: [1, 5, 7, 7.5]  # the paper's snapshots
