# A strained film on an elastic substrate ripples, and breaks into faceted islands by surface diffusion.
# The constants are rough ones for germanium on silicon, in 2d, and are not checked against a source.
# The facets at 30° and the rate of diffusion are chosen for illustration.
material:
  process: surface_diffusion
  surface_energy: 0.4 J/m^2
  mullins_coefficient: 1e-36 m^4/s
  elasticity:
    stiffness: {c11: 129 GPa, c12: 48 GPa, c44: 67 GPa}
    misfit: 4%
    substrate: {top: 0, stiffness: {c11: 166 GPa, c12: 64 GPa, c44: 80 GPa}}
model: {epsilon: 0.25 nm}  # three times as wide as would be chosen, for speed
anisotropy: {kind: hexagon, delta: 0.08, rotate: 30}
domain: {lower: [0, -20 nm], upper: [80 nm, 20 nm], periodic: [x]}
initial:
  shapes:
    - kind: level_set
      formula: 1.5e-9 - y + 1.5e-10*(cos(2*pi*x*5/8e-8) + 0.7*sin(2*pi*x*7/8e-8 + 1) + 0.5*cos(2*pi*x*4/8e-8 + 2))
time: {end: 2000 s}
output: {times: [5 s, 50 s, 2000 s]}
