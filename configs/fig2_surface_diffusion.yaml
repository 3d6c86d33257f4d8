# Fig. 2: surface diffusion turns two circles into hexagons.
# Each keeps its own area.
domain: {lower: [-0.5, -0.5], upper: [0.5, 0.5]}
mesh: {coarse: 16, fine: 128}
model:
  equation: cahn_hilliard
  epsilon: 1/(16*pi)
  alpha: 4/pi           # 2/c_psi
  theta: 1/(16*pi)      # equal to epsilon
  mobility: degenerate  # 1 - u^2
anisotropy: {kind: hexagon, delta: 0.01}  # a reconstruction of the paper's ANI3
initial:
  inside: 1
  shapes:  # the radii are the paper's; the centres are a reconstruction
    - {kind: ball, center: [-0.17, -0.17], radius: 0.2}
    - {kind: ball, center: [0.22, 0.22], radius: 0.15}
time: {step: 1e-6, end: 1e-4}
output:
  every: 5
  times: [2e-6, 5e-6, 1e-5, 1e-4]  # the paper's snapshots
