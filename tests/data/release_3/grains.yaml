domain: {lower: [0, 0], upper: [1, 1]}
mesh: {coarse: 4, fine: 16}
model: {equation: allen_cahn, epsilon: 0.085, driving_force: 8}
anisotropy: {kind: cube, delta: 0.3}
initial: {shapes: [{kind: ball, center: [0, 0], radius: 0.3, orientation: 20}]}
nucleation: {rate: 2500, radius: 0.2, seed: 3}
time: {step: 5e-4, end: 4e-3}
