domain: {lower: [0, 0], upper: [1, 1]}
mesh: {coarse: 4, fine: 16}
model: {equation: cahn_hilliard, potential: quartic, epsilon: 0.08, source: 20 x^1/2}
initial: {shapes: [{kind: ball, center: [0.03, 0], radius: 0.35}]}
measure: {directions: [[1, 0]]}
time: {scheme: second_order, step: 1e-4, end: 6e-4}
