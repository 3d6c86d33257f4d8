# When a dewetting film pinches off behind its rim, for a sweep of its thickness h.
# The film's edge retracts along x, and the side x+ is a mirror. The band is a quarter of h thick,
# since the chosen one would take an hour. `anisophase sweep` varies parameters.h.
parameters: {h: 10 nm, angle: 150}
material:
  process: surface_diffusion
  surface_energy: 1 J/m^2
  mullins_coefficient: 1e-32 m^4/s
resolution: draft
model: {epsilon: h/4}
domain: {lower: [0, 0], upper: [64*h, 16*h]}
boundary: {contact_angle: {y-: angle}}
initial:
  shapes:
    - {kind: level_set, formula: "min(h - y, x - 2*h)"}
stop: {crystals: 2}
time: {end: 10 h}
