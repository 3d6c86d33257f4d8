# When a dewetting film pinches off behind its rim, for a sweep of its thickness h.
#   anisophase sweep film_thickness --vary "parameters.h=8 nm,10 nm,12 nm,14 nm"
# The strip keeps its width, so a thinner film is also a longer one. The side x+ is its mirror.
parameters: {h: 10 nm, width: 560 nm, angle: 150}
material:
  process: surface_diffusion
  surface_energy: 1 J/m^2
  mullins_coefficient: 1e-32 m^4/s
resolution: draft
domain: {lower: [0, 0], upper: [width, width/4]}
boundary: {contact_angle: {y-: angle}}
initial:
  shapes:
    - {kind: level_set, formula: "min(h - y, x - 2*h)"}
stop: {crystals: 2}
time: {end: 10 h}
