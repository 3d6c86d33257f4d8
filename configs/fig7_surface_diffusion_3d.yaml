# Fig. 7: surface diffusion turns a sphere into a hexagonal prism.
# fig7_surface_diffusion_3d_octant has an eighth of the nodes.
domain: {lower: [-0.5, -0.5, -0.5], upper: [0.5, 0.5, 0.5]}
mesh: {coarse: 16, fine: 128}
model:
  equation: cahn_hilliard
  epsilon: 1/(16*pi)
  alpha: 4/pi           # 2/c_psi
  theta: 1/(16*pi)      # equal to epsilon
  mobility: degenerate  # 1 - u^2
anisotropy: {kind: hexagonal_prism, delta: 0.01}  # a reconstruction of the paper's ANI4
initial:
  inside: 1
  shapes:
    - {kind: ball, center: [0, 0, 0], radius: 0.3}
time: {step: 1e-6, end: 1e-3}
output:
  every: 200
  times: [1e-5, 2e-5, 5e-5, 1e-3]  # the paper's snapshots
