# 200 grains coarsen in a periodic cube. All their boundaries are alike.
# The constants are of the order of a pure metal's at 0.6 of its melting point, and are not a real
# material's.
material:
  process: grain_growth
  boundary_energy: 0.6 J/m^2
  boundary_mobility: 1e-14 m^4/(J s)
  symmetry: cubic
domain: {lower: [0, 0, 0], upper: [10 um, 10 um, 10 um], periodic: [x, y, z]}
initial:
  shapes:
    - {kind: voronoi, count: 200, seed: 1}
time: {end: 15 min}
output: {times: [5 min, 15 min]}
