# A strip of a 10 nm film dewets by surface diffusion, and pinches off between its two rims.
# The column `crystals` then goes from 1 to 2. The film breaks once its valley is about half a band
# high, so a thinner band breaks later. The constants are chosen so that h⁴/B is one second.
material:
  process: surface_diffusion
  surface_energy: 1 J/m^2
  mullins_coefficient: 1e-32 m^4/s
resolution: draft
model: {epsilon: 2.5 nm}
mesh: {coarse: 16, fine: 1024}
domain: {lower: [-480 nm, 0], upper: [480 nm, 120 nm]}
boundary: {contact_angle: {y-: 150}}
initial:
  shapes:
    - {kind: level_set, formula: "min(10e-9 - y, 470e-9 - abs(x))"}
time: {end: 1100 s}
output: {times: [100 s, 400 s, 900 s, 1100 s]}
