version: 1
domain:
  lower: [-0.5, -0.5]
  upper: [0.5, 0.5]
  wedge: false
mesh: {coarse: 4, fine: 16, w_tolerance: 0.002, rebuild: when_needed}
model: {equation: cahn_hilliard, epsilon: 0.08, alpha: 1.0, theta: 1.0, mobility: 2.0, heat_capacity: 0.0, kinetic_coefficient: 0.0, coupling: uniform}
anisotropy: {kind: hexagon, delta: 0.3, rotate: 0.0}
initial:
  inside: 1
  shapes: []
  from_run: {folder: /tmp/anisophase-release/runs/allen_cahn, frame: -1}
time: {step: 0.0001, end: 0.0002, scheme: semi_implicit, adaptive: false, tolerance: 0.005}
output:
  times: []
measure:
  directions: []
stop: {extinct: false}
solver:
  linear: auto
  petsc_options: {}
checkpoint: {enabled: true, minutes: 10.0}
