mesh: {coarse: 4, fine: 16}
model: {equation: allen_cahn, epsilon: 0.08}
anisotropy: {kind: square, delta: 0.3, rotate: 10}
initial:
  shapes: [{kind: ellipsoid, center: [0.02, 0.01], radii: [0.3, 0.22]}]
time: {step: 5e-4, end: 2e-3}
