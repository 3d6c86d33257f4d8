material: {process: curvature_flow, surface_energy: 0.8 J/m2, mobility: 2e-13}
model: {epsilon: 0.6 um}
mesh: {coarse: 4, fine: 16}
domain: {lower: [0, 0], upper: [8 um, 8 um]}
initial: {shapes: [{kind: level_set, formula: 5e-6^2^1 - x^2 - y^2}]}
measure: {directions: [[1, 0]]}
time: {end: 2 s}
