/* Moves values between nodes and the slots of slices.c, and between two matrices' slots. */

/* packed = factor * values, where `places` has each node's slot or -1. */
void packing_pack(int nodes, const int *places, double factor, const double *values,
                  float *packed) {
  for (int i = 0; i < nodes; i++)
    if (places[i] >= 0) packed[places[i]] = factor * values[i];
}

void packing_unpack(int nodes, const int *places, double factor, const double *packed,
                    double *values) {
  for (int i = 0; i < nodes; i++) values[i] = places[i] >= 0 ? factor * packed[places[i]] : 0;
}

/* Each slot of `own` gains its factor times its partner in `other`, unless that is -1. */
void packing_pull(int slots, const int *partners, const float *factors, float *own,
                  const float *other) {
  for (int i = 0; i < slots; i++)
    if (partners[i] >= 0) own[i] += factors[i] * other[partners[i]];
}

/* The transpose: each partner gains. */
void packing_push(int slots, const int *partners, const float *factors, const float *own,
                  float *other) {
  for (int i = 0; i < slots; i++)
    if (partners[i] >= 0) other[partners[i]] += factors[i] * own[i];
}

/* sum += factor * x, which keeps what single precision would round away. */
HOT void packing_accumulate(int size, double factor, const float *x, double *sum) {
  for (int i = 0; i < size; i++) sum[i] += factor * x[i];
}
