material:
  process: alloy_solidification
  melting_point: 900 K
  liquidus_slope: -3 K/wt%
  partition_coefficient: 0.4
  composition: 2 wt%
  gibbs_thomson: 9e-7 K m
  diffusivity: 1000 um^2/s
  temperature: 892 - 200*t
resolution: draft
model: {epsilon: 0.25 um}
anisotropy: {kind: fourfold, strength: 0.02}
domain: {lower: [0, 0], upper: [8 um, 4 um]}
initial:
  shapes:
    - {kind: ball, center: [0, 0], radius: 2 um, orientation: 20}
    - {kind: ball, center: [8 um, 4 um], radius: 2 um, orientation: 55}
measure: {probes: [[3 um, 1.5 um]]}
time: {adaptive: false, step: 0.025 ms, end: 0.8 ms}
