/* Projected over-relaxation on the Gibbs simplex, and the energy that it lowers. */
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* solvers/simplex.py explains these arrays. `push` and `tensions` may be missing. */
typedef struct {
  int nodes, width;
  const int *neighbours, *starts, *links, *pair_starts;
  const double *weights, *well, *drag, *origin, *push, *tensions;
  const uint8_t *colours;
  _Bool weights_by_entry;
  double relaxation, tolerance;
} System;

/* Replace z by the nearest point of the simplex, in the norm with the weights 1/softness. */
static void project(int count, double *z, double *softness) {
  for (;;) {
    double sum = -1, total = 0;
    int kept = 0, dropped = 0;
    for (int a = 0; a < count; a++)
      if (softness[a]) sum += z[a], total += softness[a], kept++;
    double shift = sum / total;
    for (int a = 0; a < count && kept > 1; a++)
      if (softness[a] && z[a] <= shift * softness[a]) z[a] = softness[a] = 0, dropped = 1;
    if (dropped) continue;
    for (int a = 0; a < count; a++)
      if (softness[a]) z[a] = kept == 1 ? 1 : z[a] - shift * softness[a];
    return;
  }
}

/* Replace the forces r by -Σ σ r. Returns a bound on that map's largest eigenvalue, for vectors
   that sum to zero. `tensions` lists σ for the pairs (0, 1), (0, 2), (1, 2), (0, 3) and so on. */
static double apply_tensions(int count, const double *tensions, double *forces, double *room) {
  double *mixed = room, *deviations = room + count, mean = 0, largest = 0;
  int pairs = count * (count - 1) / 2;
  for (int pair = 0; pair < pairs; pair++) mean += tensions[pair] / pairs;
  for (int a = 0; a < count; a++) mixed[a] = deviations[a] = 0;
  for (int b = 1; b < count; b++)
    for (int a = 0; a < b; a++) {
      double tension = *tensions++;
      mixed[a] -= tension * forces[b], mixed[b] -= tension * forces[a];
      deviations[a] += fabs(tension - mean), deviations[b] += fabs(tension - mean);
    }
  for (int a = 0; a < count; a++) {
    forces[a] = mixed[a];
    if (deviations[a] > largest) largest = deviations[a];
  }
  return mean + largest;
}

/* Relax one node's fractions, unless they meet the tolerance. Returns whether they changed. */
static inline int relax_node(const System *system, int node, int count, double *values,
                             double *room) {
  int first = system->starts[node], width = system->width;
  double well = system->well[node], drag = system->drag[node], *own = values + first;
  double *z = room, *softness = room + count, scale = 1, stiffest = 0;
  for (int a = 0; a < count; a++) {
    const int *links = system->links + (size_t)(first + a) * width;
    const double *weights =
        system->weights + (size_t)(system->weights_by_entry ? first + a : node) * width;
    double force = -well * own[a], diagonal = 0;
    for (int k = 0; k < width; k++)
      force += weights[k] * (own[a] - values[links[k]]), diagonal += weights[k];
    z[a] = force;
    softness[a] = diagonal - (2 * well < diagonal ? well : diagonal / 2);
  }
  if (system->tensions)
    scale = apply_tensions(count, system->tensions + system->pair_starts[first], z,
                           room + 2 * count);
  for (int a = 0; a < count; a++) {
    double force = z[a] + drag * (own[a] - system->origin[first + a]);
    double stiffness = scale * softness[a] + drag;
    if (system->push) force += system->push[first + a];
    if (stiffness > stiffest) stiffest = stiffness;
    softness[a] = system->relaxation / stiffness;
    z[a] = own[a] - softness[a] * force;
  }
  project(count, z, softness);
  /* The second term is round-off. It counts where a node's own weight is far below its links'. */
  double allowed = system->relaxation * system->tolerance * (well + drag) + 1e-12 * stiffest;
  int changes = 0;
  for (int a = 0; a < count; a++) /* a bound is always met exactly */
    changes |= !(fabs(z[a] - own[a]) * stiffest <= allowed) |
               (((z[a] == 0) | (z[a] == 1)) & (z[a] != own[a]));
  for (int a = 0; a < count && changes; a++) own[a] = z[a];
  return changes;
}

/* Relax the nodes of one colour that are due. A node is due while its entry of `due` is its
   colour's bit, and becomes so when it or a neighbour changes. `due` is padded by eight bytes, and
   `room` holds four numbers for each label of a node. Returns the number of nodes that changed. */
int relax(const System *system, int colour, double *values, uint8_t *due, double *room) {
  int changed = 0;
  for (int block = 0; block < system->nodes; block += 8) {
    uint64_t flags;
    memcpy(&flags, due + block, 8);
    if (!(flags & 0x0101010101010101u * (uint64_t)colour)) continue;
    for (int node = block; node < block + 8 && node < system->nodes; node++) {
      if (due[node] != colour) continue;
      int count = system->starts[node + 1] - system->starts[node];
      double pair[8]; /* with a constant count, the compiler unrolls the common case */
      if (count < 2 || !system->well[node] ||
          !(count == 2 ? relax_node(system, node, 2, values, pair)
                       : relax_node(system, node, count, values, room))) {
        due[node] = 0;
        continue;
      }
      changed++;
      for (int k = 0; k < system->width; k++) {
        int other = system->neighbours[(size_t)node * system->width + k];
        due[other] = system->colours[other];
      }
    }
  }
  return changed;
}

/* Each node's part of Σ σ(a, b) (well φ_a φ_b - Σ weight δφ_a δφ_b / 2), over the pairs a < b and
   the neighbours. `areas` gets the same for σ = 1. */
void pair_energies(int nodes, int width, const int *starts, const int *links,
                   const int *pair_starts, const double *tensions, const double *weights,
                   const double *well, const double *values, double *energies, double *areas) {
  for (int node = 0; node < nodes; node++) {
    energies[node] = areas[node] = 0;
    for (int b = starts[node] + 1; b < starts[node + 1]; b++)
      for (int a = starts[node]; a < b; a++) {
        double part = well[node] * values[a] * values[b];
        for (int k = 0; k < width; k++)
          part -= weights[(size_t)node * width + k] / 2 *
                  (values[a] - values[links[(size_t)a * width + k]]) *
                  (values[b] - values[links[(size_t)b * width + k]]);
        areas[node] += part;
        energies[node] += tensions ? part * tensions[pair_starts[b] + a - starts[node]] : part;
      }
  }
}
