version: 1
domain:
  lower: [0.0, 0.0, 0.0]
  upper: [1.0, 1.0, 1.0]
  wedge: false
mesh: {coarse: 2, fine: 4, w_tolerance: 0.002, rebuild: when_needed}
model: {equation: cahn_hilliard, epsilon: 0.32, alpha: 1.0, theta: 1.0, mobility: degenerate}
anisotropy: {kind: cube, delta: 0.3, rotate: 10.0}
initial:
  inside: 1
  shapes:
  - kind: ellipsoid
    center: [0.0, 0.0, 0.0]
    radii: [0.7, 0.6, 0.5]
time: {step: 0.0005, end: 0.001, scheme: semi_implicit, adaptive: false, tolerance: 0.005}
output:
  times: []
measure:
  directions: []
stop: {extinct: false}
solver:
  linear: auto
  petsc_options: {}
checkpoint: {enabled: true, minutes: 10.0}
