domain: {lower: [0, 0, 0], upper: [1, 1, 1]}
mesh: {coarse: 2, fine: 4}
model: {equation: cahn_hilliard, epsilon: 0.32, mobility: degenerate}
anisotropy: {kind: cube, delta: 0.3, rotate: 10}
initial:
  shapes: [{kind: ellipsoid, center: [0, 0, 0], radii: [0.7, 0.6, 0.5]}]
time: {step: 5e-4, end: 2e-3}
