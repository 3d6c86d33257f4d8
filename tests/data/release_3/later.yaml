domain: {lower: [0, 0], upper: [1, 1]}
mesh: {coarse: 4, fine: 32}
model: {equation: allen_cahn, epsilon: 0.12, driving_force: 8}
anisotropy: {kind: cube, delta: 0.3}
initial: {from_run: {folder: runs/grains}}
nucleation: {rate: 1500, radius: 0.2, seed: 2}
time: {step: 1e-4, end: 6.4e-3}
error_estimate: true
checkpoint: {enabled: false}
