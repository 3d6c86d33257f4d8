mesh: {coarse: 4, fine: 16}
model: {equation: cahn_hilliard, epsilon: 0.08}
anisotropy: {kind: hexagon, delta: 0.3}
initial:
  from_run: {folder: runs/allen_cahn}
time: {step: 1e-4, end: 4e-4}
