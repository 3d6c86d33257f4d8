# PFHub's benchmark 1c, spinodal decomposition in a closed T, in its own lengths and times.
# Its c is 0.5 + 0.2u, and its chemical potential is w. `anisophase pfhub DIR` writes its F.
domain: {file: pfhub_1c.msh}
mesh: {levels: 4}
model:
  equation: cahn_hilliard
  potential: quartic
  epsilon: sqrt(2.5)
  alpha: 0.2*(2*sqrt(2)/3)/sqrt(2.5)  # the surface tension over the gap in c, 0.4
  theta: 0.2
  mobility: 5
initial:
  formula: >-
    0.05*(cos(0.105*x)*cos(0.11*y) + (cos(0.13*x)*cos(0.087*y))**2
    + cos(0.025*x - 0.15*y)*cos(0.07*x - 0.02*y))
time: {scheme: second_order, adaptive: true, tolerance: 1e-4, step: 0.01, end: 10000}
output: {times: [5, 10, 20, 100, 1000]}
