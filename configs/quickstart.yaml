# A round seed in a supercooled melt grows into a faceted hexagonal crystal.
# Copy this file to start your own: anisophase examples quickstart > mine.yaml
domain: {lower: [-1, -1], upper: [1, 1]}  # three entries each for 3d
mesh:
  coarse: 16  # cells along x, away from the interface
  fine: 256   # at the interface: coarse times a power of two
model:
  equation: cahn_hilliard  # or allen_cahn
  epsilon: 1/(16*pi)       # the interface is about epsilon*pi wide
  alpha: 0.1               # surface tension
  mobility: 2
anisotropy:
  kind: hexagon
  delta: 0.01  # smaller is more faceted
  rotate: 15   # degrees
boundary:
  w: -4  # supercooling; beyond -4*alpha/(pi*epsilon) = -6.4 a boundary layer forms
initial:
  inside: -1  # with w < 0 the phase u = -1 grows
  shapes:
    - {kind: ball, center: [0, 0], radius: 0.15}
time: {step: 1e-4, end: 0.05}
output: {every: 20}  # steps between frames
