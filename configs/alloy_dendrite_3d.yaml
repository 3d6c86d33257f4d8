# A dendrite of aluminium with 3 wt% copper in 3d, whose six arms put out side branches.
# The alloy is that of alloy_dendrite. For speed, the band is 4.5 times as wide as would be chosen,
# and there is no noise, so the side branches are qualitative.
material:
  process: alloy_solidification
  melting_point: 933.5 K
  liquidus_slope: -2.6 K/wt%
  partition_coefficient: 0.14
  composition: 3 wt%
  gibbs_thomson: 1.96e-7 K m
  diffusivity: 2400 um^2/s
  undercooling: 4.9 K
resolution: draft
model: {epsilon: 120 nm}
anisotropy: {kind: fourfold, strength: 0.025}
# A sixteenth of the cube, by mirror symmetry.
domain: {lower: [0, 0, 0], upper: [30 um, 30 um, 30 um], wedge: true}
initial:
  shapes:
    - {kind: ball, center: [0, 0, 0], radius: 0.6 um}
measure: {directions: [[1, 0, 0]]}
time: {end: 8 ms}
output: {times: [2 ms, 5 ms, 8 ms]}
