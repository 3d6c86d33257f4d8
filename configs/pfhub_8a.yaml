# PFHub's benchmark 8a: one seed near the critical radius, 5. Its φ is (1 + u)/2.
# Its three parts have the radii 4.95, 5 and 5.05; choose with --set initial.shapes[0].radius=5.
# The seed is near an unstable equilibrium, so its fate hangs on the mesh, which is therefore fine.
domain: {lower: [-50, -50], upper: [50, 50], periodic: [x, y]}
mesh: {coarse: 16, fine: 1024}
model:
  equation: allen_cahn
  potential: quartic
  epsilon: 1
  driving_force: 1/5  # Δf = √2/30, over the surface energy 1/(3√2)
initial:
  shapes:
    - {kind: ball, center: [0, 0], radius: 5.05}
time: {scheme: second_order, adaptive: true, tolerance: 1e-4, step: 0.01, max_step: 2, end: 200}
output: {times: [100]}
