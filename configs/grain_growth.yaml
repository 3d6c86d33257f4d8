# 2,000 grains coarsen in a plane. Their mean area soon grows in proportion to the time.
# A boundary's energy falls below a misorientation of 15°. The constants are of the order of a pure
# metal's at 0.6 of its melting point, and are not a real material's.
material:
  process: grain_growth
  boundary_energy: {default: 0.6 J/m^2, read_shockley: 15}
  boundary_mobility: 1e-14 m^4/(J s)
  symmetry: cubic
domain: {lower: [0, 0], upper: [80 um, 80 um], periodic: [x, y]}
initial:
  shapes:
    - {kind: voronoi, count: 2000, seed: 1}
time: {end: 30 min}
output: {times: [10 min, 30 min]}
