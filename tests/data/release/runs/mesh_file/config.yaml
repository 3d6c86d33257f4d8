version: 1
domain: {file: domain.msh}
mesh: {levels: 2, w_tolerance: 0.002, rebuild: when_needed}
model: {equation: cahn_hilliard, epsilon: 0.1, alpha: 0.3, theta: 1.0, mobility: 2.0, heat_capacity: 0.0, kinetic_coefficient: 0.0, coupling: uniform}
anisotropy: {kind: cube, delta: 0.3, rotate: 10.0}
boundary:
  w: {cold: -2.0}
initial:
  inside: -1
  shapes:
  - kind: ball
    center: [0.3, 0.35]
    radius: 0.25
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
