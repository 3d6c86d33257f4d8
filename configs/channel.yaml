# A crystal grows from the warm end of a channel, round two pillars, towards the cold end.
# channel.geo makes the mesh. `anisophase check channel` lists its named sides.
domain: {file: channel.msh}  # a relative path starts from this file's folder
mesh: {levels: 4}
model:
  equation: cahn_hilliard
  epsilon: 1/(20*pi)
  alpha: 0.01
  mobility: 2
  kinetic_coefficient: 0.02
  coupling: one_sided
anisotropy: {kind: square, delta: 0.3, rotate: 30}
boundary:
  w: {cold: -4, warm: 0}  # the walls and pillars have no flux
initial:
  inside: -1
  shapes:
    - {kind: ball, center: [0.55, 0], radius: 0.12}
time: {step: 8e-4, end: 1}
output:
  every: 50
  times: [0.2, 0.48, 0.76, 1]
