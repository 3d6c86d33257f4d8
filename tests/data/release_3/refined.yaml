domain: {lower: [0, 0], upper: [0.5, 0.5], wedge: true}
mesh: {coarse: 4, fine: 16}
model: {equation: allen_cahn, epsilon: 0.05}
initial: {shapes: [{kind: ball, center: [0, 0], radius: 0.3}]}
time: {scheme: second_order, step: 1e-3, end: 0.016}
accuracy: 15%
