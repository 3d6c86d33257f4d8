# Sixty faceted precipitates ripen: the large ones grow at the cost of the small ones.
# The constants are rough ones for cobalt in copper at 600 °C, and are not checked against a source.
# The square facets are for illustration; small cobalt precipitates are nearly round.
parameters: {R: 5 nm}
material:
  process: precipitation
  surface_energy: 0.2 J/m^2
  temperature: 873 K
  molar_volume: 7.1 cm^3/mol
  diffusivity: 1e-18 m^2/s
  solubility: 0.4 at%
  supersaturation: 0.05
anisotropy: {kind: square, delta: 0.15}
domain: {lower: [0, 0], upper: [38*R, 38*R], periodic: [x, y]}
initial:
  shapes:
    - {kind: balls, count: 60, radius: {mean: R, deviation: R/5}, gap: 1.6*R, seed: 1}
time: {end: 200 h}
output: {times: [10 h, 50 h, 120 h, 200 h]}
