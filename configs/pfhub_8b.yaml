# PFHub's benchmark 8b: 25 seeds at random places, all there from the start. Its φ is (1 + u)/2.
# It asks for ten runs: --set nucleation.seed=2, and so on.
domain: {lower: [-250, -250], upper: [250, 250], periodic: [x, y]}
mesh: {coarse: 16, fine: 1024}
model:
  equation: allen_cahn
  potential: quartic
  epsilon: 1
  driving_force: 1  # Δf = 1/(3√2), over the surface energy 1/(3√2)
nucleation: {count: 25, radius: 2.2, seed: 1}
time: {scheme: second_order, adaptive: true, tolerance: 0.01, step: 0.01, end: 200}
output: {times: [50]}
