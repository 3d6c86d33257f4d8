version: 1
domain:
  lower: [0.0, 0.0]
  upper: [1.0, 1.0]
  wedge: false
mesh: {coarse: 4, fine: 16, w_tolerance: 0.002, rebuild: when_needed}
model: {equation: cahn_hilliard, epsilon: 0.08, alpha: 0.05, theta: 1.0, mobility: 2.0, heat_capacity: 1.0, kinetic_coefficient: 0.05, coupling: one_sided}
anisotropy: {kind: cube, delta: 0.3, rotate: 10.0}
initial:
  inside: -1
  shapes:
  - kind: ball
    center: [0.03, 0.0]
    radius: 0.35
  w: -0.5
time: {step: 0.001, end: 0.004, scheme: implicit, adaptive: true, tolerance: 0.005}
output:
  times: []
measure:
  directions: []
stop: {extinct: false}
solver:
  linear: auto
  petsc_options: {}
checkpoint: {enabled: true, minutes: 10.0}
