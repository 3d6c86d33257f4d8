# PFHub's benchmark 3a, a dendrite by Karma and Rappel's model, in its own lengths and times.
# An eighth of the square, by mirror symmetry. Its φ is −u, and its U is w.
domain: {lower: [0, 0], upper: [960, 960], wedge: true}
mesh: {coarse: 10, fine: 2560, w_tolerance: 4e-3}
model:
  equation: cahn_hilliard
  potential: quartic
  coupling: thin_interface
  epsilon: 1
  alpha: 5*sqrt(2)/8*0.6267/10  # d₀ = 5√2/(8λ), where λ = D/0.6267
  theta: 0.5
  mobility: 10  # D
  heat_capacity: 1
anisotropy: {kind: fourfold, strength: 0.05}
initial:
  inside: -1
  shapes:
    - {kind: ball, center: [0, 0], radius: 8}
  w: -0.3
measure: {directions: [[1, 0]]}
time: {scheme: second_order, adaptive: true, tolerance: 1.5e-3, end: 1500}
output: {times: [300, 600, 900, 1200]}
