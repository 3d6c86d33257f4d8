# A dendrite of pure nickel in its melt, 238 K below the melting point.
material:
  process: solidification
  surface_energy: 0.37 J/m^2
  melting_point: 1728 K
  latent_heat: 2.35e9 J/m^3
  heat_capacity: 5.42e6 J/(m^3 K)
  conductivity: 84 W/(m K)
  undercooling: 238 K
resolution: normal
anisotropy: {kind: fourfold, strength: 0.05}
domain: {lower: [0, 0], upper: [600 nm, 600 nm], wedge: true}
initial:
  shapes:
    - {kind: ball, center: [0, 0], radius: 10 nm}
measure: {directions: [[1, 0]]}
time: {end: 0.4 ns}
output: {times: [0.05 ns, 0.1 ns, 0.15 ns, 0.2 ns, 0.25 ns, 0.3 ns, 0.35 ns]}
