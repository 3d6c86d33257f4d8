/* Projected over-relaxation on the Gibbs simplex, and the energy that it lowers. */
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* The compiler unrolls a copy of such a function for each constant count that it is called with. */
#define INLINED static inline __attribute__((always_inline))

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
INLINED void project(int count, double *z, double *softness) {
  if (count == 2) {
    double first = z[0] - (z[0] + z[1] - 1) * softness[0] / (softness[0] + softness[1]);
    first = first < 0 ? 0 : first;
    z[0] = first > 1 ? 1 : first, z[1] = 1 - z[0];
    return;
  }
  for (int kept = count, before = 0; kept != before && kept > 1;) {
    double sum = -1, total = 0;
    for (int a = 0; a < count; a++) sum += z[a], total += softness[a];
    double shift = sum / total;
    before = kept, kept = 0;
    for (int a = 0; a < count; a++) {
      z[a] -= shift * softness[a];
      int stays = !(z[a] <= 0);
      z[a] *= stays, softness[a] *= stays, kept += stays;
    }
    for (int a = 0; a < count && kept == 1; a++) z[a] = z[a] != 0;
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
INLINED int relax_node(const System *system, int node, int count, int width, double *values,
                       double *room) {
  int first = system->starts[node];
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
    changes |= (!(fabs(z[a] - own[a]) * stiffest <= allowed)) |
               (((z[a] == 0) | (z[a] == 1)) & (z[a] != own[a]));
  for (int a = 0; a < count && changes; a++) own[a] = z[a];
  return changes;
}

/* Relax the nodes of one colour that are due. A node is due while its entry of `due` is its
   colour's bit, and becomes so when it or a neighbour changes. `due` is padded by eight bytes, and
   `room` holds four numbers for each label of a node. Returns the number of nodes that changed. */
INLINED int relax_colour(const System *system, int colour, int width, double *restrict values,
                         uint8_t *restrict due, double *room) {
  int changed = 0;
  for (int block = 0; block < system->nodes; block += 8) {
    uint64_t flags;
    memcpy(&flags, due + block, 8); /* with the first node in its lowest byte */
    for (flags &= 0x0101010101010101u * (uint64_t)colour; flags; flags &= flags - 1) {
      int node = block + __builtin_ctzll(flags) / 8;
      if (node >= system->nodes) break;
      int count = system->starts[node + 1] - system->starts[node];
      double few[12];
      int changes = count < 2 || !system->well[node] ? 0
                    : count == 2 ? relax_node(system, node, 2, width, values, few)
                    : count == 3 ? relax_node(system, node, 3, width, values, few)
                                 : relax_node(system, node, count, width, values, room);
      if (!changes) {
        due[node] = 0;
        continue;
      }
      changed++;
      for (int k = 0; k < width; k++) {
        int other = system->neighbours[(size_t)node * width + k];
        due[other] = system->colours[other];
      }
    }
  }
  return changed;
}

int relax(const System *given, int colour, double *values, uint8_t *due, double *room) {
  const System system = *given;
  return system.width == 4   ? relax_colour(&system, colour, 4, values, due, room)
         : system.width == 6 ? relax_colour(&system, colour, 6, values, due, room)
                             : relax_colour(&system, colour, system.width, values, due, room);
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
