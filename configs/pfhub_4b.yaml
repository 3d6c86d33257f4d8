# PFHub's benchmark 4b: a precipitate of radius 75 nm with a misfit comes to rest in a cubic matrix.
# This is a quarter of it, by mirror symmetry. The elastic constants and the surface energy are PFHub's.
# Its time is fictive, so the solute's data are arbitrary. docs/theory/elasticity.md says what differs.
material:
  process: precipitation
  surface_energy: 50 mJ/m^2
  temperature: 1000 K
  molar_volume: 10 cm^3/mol
  diffusivity: 1e-12 m^2/s
  solubility: 1e-6  # so low that the precipitate keeps its area
  supersaturation: 0
  elasticity:
    stiffness: {c11: 250 GPa, c12: 150 GPa, c44: 100 GPa}
    misfit: 0.5%
    free_sides: [x+, y+]
accuracy: 5%  # of how far the faces and the corners move
domain: {lower: [0, 0], upper: [750 nm, 750 nm]}
initial:
  shapes:
    - {kind: ball, center: [0, 0], radius: 75 nm}
measure: {directions: [[1, 0], [0, 1], [1, 1]]}
time: {end: 5e6 s}
