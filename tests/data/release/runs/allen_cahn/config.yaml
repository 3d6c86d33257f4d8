version: 1
domain:
  lower: [-0.5, -0.5]
  upper: [0.5, 0.5]
  wedge: false
mesh: {coarse: 4, fine: 16, w_tolerance: 0.002, rebuild: when_needed}
model: {equation: allen_cahn, epsilon: 0.08, alpha: 1.0, theta: 1.0}
anisotropy: {kind: cube, delta: 0.3, rotate: 10.0}
initial:
  inside: 1
  shapes:
  - kind: ellipsoid
    center: [0.02, 0.01]
    radii: [0.3, 0.22]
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
