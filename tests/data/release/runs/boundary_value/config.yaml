version: 1
domain:
  lower: [-0.5, -0.5]
  upper: [0.5, 0.5]
  wedge: false
mesh: {coarse: 4, fine: 16, w_tolerance: 0.002, rebuild: when_needed}
model: {equation: cahn_hilliard, epsilon: 0.08, alpha: 0.3, theta: 1.0, mobility: 2.0, heat_capacity: 0.0, kinetic_coefficient: 0.0, coupling: uniform}
anisotropy: {kind: hexagon, delta: 0.3, rotate: 10.0}
boundary:
  w: -3.0
  sides: [x+, y-]
initial:
  inside: -1
  shapes:
  - kind: ball
    center: [-0.12, 0.09]
    radius: 0.2
time: {step: 0.0005, end: 0.001, scheme: semi_implicit, adaptive: false, tolerance: 0.005}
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
