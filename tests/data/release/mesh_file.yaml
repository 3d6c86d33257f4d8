domain: {file: plate.msh}
mesh: {levels: 2}
model: {equation: cahn_hilliard, epsilon: 0.1, alpha: 0.3}
anisotropy: {kind: square, delta: 0.3, rotate: 10}
boundary:
  w: {cold: -2}
initial:
  inside: -1
  shapes: [{kind: ball, center: [0.3, 0.35], radius: 0.25}]
time: {step: 5e-4, end: 2e-3}
