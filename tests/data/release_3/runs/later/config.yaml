version: 1
error_estimate: true
domain:
  lower: [0.0, 0.0]
  upper: [1.0, 1.0]
  wedge: false
  periodic: []
mesh: {coarse: 4, fine: 32, w_tolerance: 0.002, rebuild: when_needed}
model: {equation: allen_cahn, potential: obstacle, epsilon: 0.12, alpha: 1.0, theta: 1.0, gamma_factor: true, driving_force: 8.0}
anisotropy: {kind: cube, delta: 0.3, rotate: 0.0}
initial:
  inside: 1
  shapes: []
  from_run: {folder: /tmp/anisophase-release/runs/grains, frame: -1}
nucleation:
  rate: 1500.0
  events: []
  radius: 0.2
  orientation: random
  seed: 2
time: {step: 0.0001, end: 0.0032, scheme: semi_implicit, adaptive: false, tolerance: 0.005}
output:
  times: []
measure:
  directions: []
  probes: []
stop: {extinct: false}
solver:
  linear: auto
  petsc_options: {}
checkpoint: {enabled: false, minutes: 10.0}
