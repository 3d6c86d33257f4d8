domain: {lower: [0, 0], upper: [1, 1]}
mesh: {coarse: 4, fine: 16}
model:
  equation: cahn_hilliard
  epsilon: 0.08
  alpha: 0.05
  heat_capacity: 1
  kinetic_coefficient: 0.05
  coupling: one_sided
anisotropy: {kind: square, delta: 0.3, rotate: 10}
initial:
  inside: -1
  shapes: [{kind: ball, center: [0.03, 0], radius: 0.35}]
  w: -0.5
time: {adaptive: true, step: 1e-3, end: 0.004}
