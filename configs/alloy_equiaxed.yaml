# Dendrites of aluminium with 3 wt% copper are born as a melt cools, each with its own orientation.
# The copper that they reject lowers the undercooling about them, so later seeds keep their distance.
# The alloy is that of alloy_dendrite. The rate has the classical form, with chosen constants.
material:
  process: alloy_solidification
  melting_point: 933.5 K
  liquidus_slope: -2.6 K/wt%
  partition_coefficient: 0.14
  composition: 3 wt%
  gibbs_thomson: 1.96e-7 K m
  diffusivity: 2400 um^2/s
  temperature: 920 - 800*t  # the liquidus is at 925.7 K
resolution: draft
anisotropy: {kind: fourfold, strength: 0.045}
domain: {lower: [0, 0], upper: [30 um, 30 um], periodic: [x, y]}
nucleation:
  rate: 1.3e14*exp(-(12/undercooling)^2)  # per m² and second, with the undercooling in K
  until: 1.6 ms
  radius: 0.3 um
  seed: 1
time: {end: 2.4 ms}
output: {times: [0.6 ms, 1.2 ms, 1.8 ms, 2.4 ms]}
