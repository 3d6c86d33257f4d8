# A film grows from 200 seeds of random orientation on a substrate. Each is a square with slow faces.
# Grains whose corners point upwards overgrow the others, so the columns widen as the square root of
# the film's thickness: that is van der Drift's law. The constants are chosen, not a real material's.
material:
  process: curvature_flow
  surface_energy: 1 J/m^2
  mobility: 1e-18 m^4/(J s)
  driving_force: 5e8 J/m^3
resolution: draft
model: {potential: obstacle, epsilon: 1 nm}
mesh: {coarse: 30, fine: 7680}
anisotropy: {kind: cube, delta: 0.04}
kinetic_anisotropy: {kind: cube, delta: 0.04}
domain: {lower: [0, 0], upper: [3000 nm, 400 nm], periodic: x}
nucleation: {count: 200, side: y-, radius: 4 nm, seed: 1}
time: {tolerance: 0.01, end: 480 s}
output: {times: [40 s, 120 s, 240 s, 480 s]}
