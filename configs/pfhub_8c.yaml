# PFHub's benchmark 8c: 100 seeds at random places and times. Its φ is (1 + u)/2.
# It asks for ten runs: --set nucleation.seed=2, and so on.
domain: {lower: [-500, -500], upper: [500, 500], periodic: [x, y]}
mesh: {coarse: 12, fine: 768}
model:
  equation: allen_cahn
  potential: quartic
  unknown: distance
  epsilon: 1
  driving_force: 1  # Δf = 1/(3√2), over the surface energy 1/(3√2)
nucleation: {count: 100, until: 600, radius: 2.2, seed: 1}
time: {scheme: second_order, adaptive: true, tolerance: 0.01, step: 0.01, end: 600}
output: {times: [200]}
