# Fig. 5 on an eighth of the square, by mirror symmetry.
# The x axis and the diagonal are mirrors. Reflect the result in them to see the whole.
domain: {lower: [0, 0], upper: [8, 8], wedge: true}
mesh: {coarse: 64, fine: 2048}  # the spacing of the full square
model:
  equation: cahn_hilliard
  epsilon: 1/(32*pi)  # below 3/(50*pi), so that no boundary layer forms
  alpha: 0.03
  theta: 1
  mobility: 2
anisotropy: {kind: cube, delta: 0.3}  # ANI1
boundary: {w: -2, sides: [x+, y+]}  # no flux through the mirrors
initial:
  inside: -1  # with w < 0 the phase u = -1 grows
  shapes:
    - {kind: ball, center: [0, 0], radius: 0.1}
time: {step: 1e-4, end: 7.5}
measure: {directions: [[1, 0], [1, 1]]}  # the middle of a side, and the tip of an arm
output:
  every: 2500
  times: [1, 5, 7, 7.5]  # the paper's snapshots
