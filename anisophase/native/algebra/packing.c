/* Moves values between nodes and the slots of a packed vector, and between two such vectors. */
#include <string.h>

/* packed = factor * values, where `nodes` has each slot's node, or -1 for padding. */
void packing_pack(int slots, const int *nodes, double factor, const double *values, float *packed) {
  for (int i = 0; i < slots; i++) packed[i] = nodes[i] < 0 ? 0 : factor * values[nodes[i]];
}

void packing_unpack(int slots, const int *nodes, double factor, const double *packed,
                    double *values) {
  for (int i = 0; i < slots; i++)
    if (nodes[i] >= 0) values[nodes[i]] = factor * packed[i];
}

void packing_unpack_singles(int slots, const int *nodes, double factor, const float *packed,
                            double *values) {
  for (int i = 0; i < slots; i++)
    if (nodes[i] >= 0) values[nodes[i]] = factor * packed[i];
}

/* packed = factor * (values - less), where no slot is padding. Returns whether any is not zero. */
_Bool packing_excess(int slots, const int *nodes, double factor, const double *values,
                     const double *less, float *packed) {
  _Bool any = 0;
  for (int i = 0; i < slots; i++)
    any |= (packed[i] = factor * (values[nodes[i]] - less[nodes[i]])) != 0;
  return any;
}

/* Gives each of `size` nodes its slot or -1, and a further -1 to the padding. */
void packing_slots(int slots, const int *nodes, int size, int *slot_of) {
  memset(slot_of, -1, (size + 1) * sizeof *slot_of);
  for (int i = 0; i < slots; i++)
    if (nodes[i] >= 0) slot_of[nodes[i]] = i;
}

/* Each slot of `own` gets its factor times its partner in `other`, or zero if that is -1. */
void packing_pull(int slots, const int *partners, const float *factors, const float *other,
                  float *own) {
  for (int i = 0; i < slots; i++) own[i] = partners[i] < 0 ? 0 : factors[i] * other[partners[i]];
}

/* The transpose: each partner gains. */
void packing_push(int slots, const int *partners, const float *factors, float sign,
                  const float *own, float *other) {
  for (int i = 0; i < slots; i++)
    if (partners[i] >= 0) other[partners[i]] += sign * factors[i] * own[i];
}

/* Each slot gets the mean of a coarser mesh's values at its four parents. */
void packing_prolong(int slots, const int *parents, const double *coarse, float *fine) {
  for (int i = 0; i < slots; i++, parents += 4)
    fine[i] = (coarse[parents[0]] + coarse[parents[1]] + coarse[parents[2]] + coarse[parents[3]]) / 4;
}

/* The transpose. `coarse` has a sum for each of the four places, since parents repeat, and one sum
   would make each addition wait for the last. */
void packing_restrict(int slots, const int *parents, const float *fine, double *coarse) {
  for (int i = 0; i < slots; i++) {
    double share = fine[i] / 4;
    for (int n = 0; n < 4; n++) coarse[4 * (int64_t)*parents++ + n] += share;
  }
}
