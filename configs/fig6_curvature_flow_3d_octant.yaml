# Fig. 6 on an eighth of the cube, by mirror symmetry.
# The sides through the origin are mirrors. Reflect the result in them to see the whole.
domain: {lower: [0, 0, 0], upper: [0.5, 0.5, 0.5]}
mesh: {coarse: 8, fine: 64}  # the spacing of the full cube
model:
  equation: allen_cahn
  epsilon: 1/(16*pi)
anisotropy: {kind: cylinder, delta: 0.01}  # a reconstruction of the paper's ANI2
initial:
  inside: 1
  shapes:
    - {kind: ball, center: [0, 0, 0], radius: 0.3}
time: {step: 1e-4, end: 0.03}
output:
  every: 50
  times: [5e-3, 1e-2, 1.5e-2, 2e-2]  # the paper's snapshots
