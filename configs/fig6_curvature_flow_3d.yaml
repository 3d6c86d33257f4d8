# Fig. 6: anisotropic mean curvature flow turns a sphere into a shrinking cylinder.
# fig6_curvature_flow_3d_octant has an eighth of the nodes.
domain: {lower: [-0.5, -0.5, -0.5], upper: [0.5, 0.5, 0.5]}
mesh: {coarse: 16, fine: 128}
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
