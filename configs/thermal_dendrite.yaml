# A dendrite in an undercooled melt, limited by the diffusion of its own latent heat.
# An eighth of the square, by mirror symmetry.
domain: {lower: [0, 0], upper: [4, 4], wedge: true}
mesh: {coarse: 16, fine: 1024}
model:
  equation: cahn_hilliard
  epsilon: 0.008
  alpha: 0.002  # the capillary length
  theta: 0.5    # the latent heat is 2*theta
  mobility: 1
  heat_capacity: 1
  kinetic_coefficient: 0.01
  coupling: one_sided
anisotropy: {kind: square, delta: 0.3, rotate: 45}  # arms along the axes
initial:
  inside: -1
  shapes:
    - {kind: ball, center: [0, 0], radius: 0.08}
  w: -0.5  # half the undercooling at which the whole melt would freeze
measure: {directions: [[1, 0]]}
time: {step: 2e-4, end: 1}
output:
  every: 200
  times: [0.1, 0.3, 0.6, 1]
