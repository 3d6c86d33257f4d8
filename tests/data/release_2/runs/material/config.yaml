version: 1
material: {process: curvature_flow, surface_energy: 0.8, mobility: 2e-13}
resolution: normal
domain:
  lower: [0.0, 0.0]
  upper: [8e-06, 8e-06]
  wedge: false
  periodic: []
mesh: {coarse: 4, fine: 16, w_tolerance: 0.002, rebuild: when_needed}
model: {potential: quartic, epsilon: 6e-07}
anisotropy: {kind: isotropic, rotate: 0.0}
initial:
  inside: 1
  shapes:
  - {kind: level_set, formula: 5e-6^2^1 - x^2 - y^2}
time: {step: 0.0225, end: 2.0, scheme: second_order, adaptive: true, tolerance: 0.0006}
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
