# Eighty coherent precipitates turn square as they ripen, and line up along the soft axes of their matrix.
# The surface energy is isotropic, so the misfit alone shapes them. The constants are rough ones for
# Ni3Al in nickel at 1000 K, in 2d. None of them is checked against a source.
parameters: {R: 30 nm}
material:
  process: precipitation
  surface_energy: 20 mJ/m^2
  temperature: 1000 K
  molar_volume: 7 cm^3/mol
  diffusivity: 1e-18 m^2/s
  solubility: 12 at%
  crystal_composition: 23 at%
  supersaturation: 0.012
  elasticity:
    stiffness: {c11: 210 GPa, c12: 145 GPa, c44: 100 GPa}
    misfit: 0.35%
domain: {lower: [0, 0], upper: [40*R, 40*R], periodic: [x, y]}
initial:
  shapes:
    - {kind: balls, count: 80, radius: {mean: R, deviation: R/6}, gap: 1.5*R, seed: 1}
time: {end: 400 h}
output: {times: [100 h, 250 h, 400 h]}
