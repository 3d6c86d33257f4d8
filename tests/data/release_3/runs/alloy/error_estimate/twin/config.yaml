version: 1
material: {process: alloy_solidification, melting_point: 900.0, liquidus_slope: -3.0, partition_coefficient: 0.4, composition: 2.0, composition_unit: wt%, gibbs_thomson: 9e-07, diffusivity: 1e-09, temperature: 892 - 200*t}
resolution: draft
domain:
  lower: [0.0, 0.0]
  upper: [8e-06, 4e-06]
  wedge: false
  periodic: []
mesh: {coarse: 18, fine: 36, w_tolerance: 0.0016, rebuild: when_needed}
model: {potential: quartic, epsilon: 3.53553390593e-07}
anisotropy: {kind: fourfold, strength: 0.02, rotate: 0.0}
initial:
  inside: -1
  shapes:
  - orientation: 20.0
    kind: ball
    center: [0.0, 0.0]
    radius: 2e-06
  - orientation: 55.0
    kind: ball
    center: [8e-06, 4e-06]
    radius: 2e-06
time: {step: 5e-05, end: 0.0004, scheme: second_order, adaptive: false, tolerance: 0.00283}
output:
  times: []
measure:
  directions: []
  probes:
  - [3e-06, 1.5e-06]
stop: {extinct: false}
solver:
  linear: auto
  petsc_options: {}
checkpoint: {enabled: true, minutes: 10.0}
