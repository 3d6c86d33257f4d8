# A hexagonal seed in supersaturated vapour sprouts six arms. A quarter, by mirror symmetry.
domain: {lower: [0, 0], upper: [8, 8]}  # far larger than the crystal, so that its corners do not tell
mesh: {coarse: 32, fine: 1024}
model:
  equation: cahn_hilliard
  epsilon: 1/(24*pi)
  alpha: 0.002
  mobility: 2
  kinetic_coefficient: 0.004
  coupling: one_sided  # no boundary layer, though w is far beyond -4*alpha/(pi*epsilon)
anisotropy: {kind: hexagon, delta: 0.05}
boundary: {w: -4, sides: [x+, y+]}
initial:
  inside: -1
  shapes:
    - {kind: ball, center: [0, 0], radius: 0.1}
time: {step: 5e-4, end: 1.5}
output:
  every: 100
  times: [0.1, 0.4, 0.9, 1.5]
