# Fig. 8: under Mullins-Sekerka flow a long cuboid contracts to a rotated cube.
# Its long facets bend on the way.
domain: {lower: [-0.5, -0.5, -0.5], upper: [0.5, 0.5, 0.5]}
mesh: {coarse: 16, fine: 128}
model:
  equation: cahn_hilliard
  epsilon: 1/(16*pi)
  alpha: 1
  theta: 1
  mobility: 2
anisotropy: {kind: cube, delta: 0.01, rotate: 45}  # ANI1*
initial:
  inside: 1
  shapes:  # the size is the paper's; the centre and the long axis are a reconstruction
    - {kind: box, center: [0, 0, 0], size: [0.8, 0.1, 0.1]}
time: {step: 1e-5, end: 5e-3}
output:
  every: 100
  times: [1e-4, 5e-4, 1e-3, 5e-3]  # the paper's snapshots
