# Karma and Rappel's standard dendrite. Lengths are in d₀, and times in d₀²/D.
# An eighth of the square, by mirror symmetry. The tip's steady speed is 0.0170.
domain: {lower: [0, 0], upper: [1024, 1024], wedge: true}
mesh: {coarse: 6, fine: 384}
model:
  equation: cahn_hilliard
  potential: quartic
  coupling: thin_interface
  epsilon: 7.2
  alpha: 1     # d₀
  theta: 0.5   # w is the temperature, in units of latent heat over heat capacity
  mobility: 1  # D
  heat_capacity: 1
anisotropy: {kind: fourfold, strength: 0.05}
initial:
  inside: -1
  shapes:
    - {kind: ball, center: [0, 0], radius: 15}
  w: -0.55  # minus the undercooling Δ
measure: {directions: [[1, 0]]}
time: {scheme: second_order, adaptive: true, tolerance: 4e-3, end: 30000}
output: {times: [6000, 12000, 18000, 24000, 27000]}
