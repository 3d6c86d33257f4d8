version: 1
domain:
  lower: [0.0, 0.0]
  upper: [1.0, 1.0]
  wedge: false
  periodic: []
mesh: {coarse: 4, fine: 16, w_tolerance: 0.002, rebuild: when_needed}
model: {equation: cahn_hilliard, potential: quartic, epsilon: 0.08, alpha: 1.0, theta: 1.0, mobility: 2.0, heat_capacity: 0.0, kinetic_coefficient: 0.0, coupling: uniform, band_correction: false, gamma_factor: true, source: 20 x^1/2}
anisotropy: {kind: isotropic, rotate: 0.0}
initial:
  inside: 1
  shapes:
  - kind: ball
    center: [0.03, 0.0]
    radius: 0.35
time: {step: 0.0001, end: 0.0003, scheme: second_order, adaptive: false, tolerance: 0.005}
output:
  times: []
measure:
  directions:
  - [1.0, 0.0]
stop: {extinct: false}
solver:
  linear: auto
  petsc_options: {}
checkpoint: {enabled: true, minutes: 10.0}
