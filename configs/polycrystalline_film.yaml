# A 10 nm film of five grains grooves at its boundaries by surface diffusion, and breaks up.
# The constants are chosen so that h⁴/B is one second, and are not a real material's.
parameters: {h: 10 nm}
material:
  process: surface_diffusion
  surface_energy: 1 J/m^2
  mullins_coefficient: 1e-32 m^4/s
  boundary_energy: 0.9 J/m^2
  boundary_mobility: 1e-16 m^4/(J s)
resolution: draft
domain: {lower: [0, 0], upper: [60*h, 4*h], periodic: x}
boundary: {contact_angle: {y-: 90}}
initial:
  shapes:
    - {kind: voronoi, count: 5, seed: 1, columnar: true, lower: [0, 0], upper: [60*h, h]}
time: {end: 50 s}
output: {times: [2 s, 10 s, 50 s]}
