# Fig. 7 on an eighth of the cube, by mirror symmetry.
# The sides through the origin are mirrors. Reflect the result in them to see the whole.
domain: {lower: [0, 0, 0], upper: [0.5, 0.5, 0.5]}
mesh: {coarse: 8, fine: 64}  # the spacing of the full cube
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
