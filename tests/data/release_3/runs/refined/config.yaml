version: 1
accuracy: 0.15
domain:
  lower: [0.0, 0.0]
  upper: [0.5, 0.5]
  wedge: true
  periodic: []
mesh: {coarse: 4, fine: 32, w_tolerance: 0.002, rebuild: when_needed}
model: {equation: allen_cahn, potential: obstacle, epsilon: 0.0353553390593, alpha: 1.0, theta: 1.0, gamma_factor: true}
anisotropy: {kind: isotropic, rotate: 0.0}
initial:
  inside: 1
  shapes:
  - kind: ball
    center: [0.0, 0.0]
    radius: 0.3
time: {step: 0.0005, end: 0.008, scheme: second_order, adaptive: false, tolerance: 0.005}
output:
  times: []
measure:
  directions: []
  probes: []
stop: {extinct: false}
solver:
  linear: auto
  petsc_options: {}
checkpoint: {enabled: true, minutes: 10.0}
