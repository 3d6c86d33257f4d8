mesh: {coarse: 4, fine: 16}
model: {equation: cahn_hilliard, epsilon: 0.08, alpha: 0.3}
anisotropy: {kind: hexagon, delta: 0.3, rotate: 10}
boundary: {w: -3, sides: [x+, y-]}
initial:
  inside: -1
  shapes: [{kind: ball, center: [-0.12, 0.09], radius: 0.2}]
measure: {directions: [[1, 0]]}
time: {step: 5e-4, end: 2e-3}
