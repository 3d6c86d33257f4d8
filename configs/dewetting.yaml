# A square film with four holes dewets by surface diffusion, into nine faceted islands.
# Lengths are in the film's thickness. An eighth of it, by mirror symmetry; z = 0 is the substrate.
domain: {lower: [0, 0, 0], upper: [22.4, 22.4, 8], wedge: true}
mesh: {coarse: 14, fine: 112}
model:
  equation: cahn_hilliard
  epsilon: 0.26
  alpha: 4/pi           # 2/c_psi
  theta: 0.26           # equal to epsilon
  mobility: degenerate  # 1 - u^2
anisotropy: {kind: cube, delta: 0.15, rotate: 45}  # the film's edges are not facets
boundary: {contact_angle: {z-: 135}}
initial:
  shapes:
    - kind: level_set
      formula: min(1 - z, 20.5 - max(x, y), sqrt((x - 9)^2 + (y - 9)^2) - 6.5)
# These steps lag: a ripple of wavelength 13, about a bridge's length, evolves 25% too slowly, and
# one of 3.3, like a neck, 85%. For true times, shorten them or add `adaptive: true`.
time: {step: 0.1, end: 30}
output: {times: [5, 10, 12.5, 15, 30]}
