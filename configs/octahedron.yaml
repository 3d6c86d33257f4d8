# A sphere relaxes to an octahedron, a shape that needs an exponent r > 1.
# A sixteenth of the cube, by mirror symmetry.
domain: {lower: [0, 0, 0], upper: [0.5, 0.5, 0.5], wedge: true}
mesh: {coarse: 6, fine: 48}
model:
  equation: cahn_hilliard
  epsilon: 1/(12*pi)
  mobility: 2
anisotropy: {kind: octahedron, delta: 0.01, exponent: 9}  # a larger exponent gives sharper edges
initial:
  shapes:
    - {kind: ball, center: [0, 0, 0], radius: 0.27}
time: {step: 5e-5, end: 5e-3}
output:
  times: [1e-4, 3e-4, 1e-3, 5e-3]
