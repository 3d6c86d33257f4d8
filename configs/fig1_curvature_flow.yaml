# Fig. 1: anisotropic mean curvature flow turns a circle into a shrinking square.
# It vanishes near t = 0.044.
domain: {lower: [-0.5, -0.5], upper: [0.5, 0.5]}
mesh: {coarse: 16, fine: 128}
model:
  equation: allen_cahn
  epsilon: 1/(16*pi)
anisotropy: {kind: cube, delta: 0.01}  # ANI1
initial:
  inside: 1
  shapes:
    - {kind: ball, center: [0, 0], radius: 0.3}
time: {step: 1e-4, end: 0.05}
output:
  every: 10
  times: [5e-3, 1e-2, 2e-2, 4e-2]  # the paper's snapshots
