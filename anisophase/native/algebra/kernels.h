typedef struct Frontal Frontal;

int64_t sparse_pattern(int rows, int nodes, int64_t cell_count, int corners, const int *cells,
                       int *starts, int *columns, int64_t room, uint16_t *slots);
void sparse_assemble(uintptr_t kernel, const double *constants, const double *points,
                     const int *cell_points, int64_t cell_count, int corners, const int *cells,
                     int rows, const int *starts, const uint16_t *slots, int nodes, const double *u,
                     const double *v, const int *grains, const double *rotations, int8_t *at_nodes,
                     int *phases, double *bulk, double *values);
void sparse_apply(int rows, const int *starts, const int *columns, const double *values,
                  const double *shift, const double *x, double *y);
double sparse_square(int rows, const int *starts, const int *columns, const double *values,
                     const double *x);
void sparse_trace(int rows, const int64_t *places, const double *values, const double *shift,
                  const _Bool *mask, double *sums);
void sparse_widen(int rows, const int *starts, const int *columns, const _Bool *flags,
                  _Bool *wider);

int dissect(int nodes, const int *starts, const int *columns, const double *points, int count,
            int *order, int *tree);

Frontal *frontal_create(int nodes, const int *order, int count, const int *tree);
int frontal_factor(Frontal *self, int rows, const int *starts, const int *columns,
                   const double *values, const double *shift, const _Bool *mask, int same_values,
                   const int64_t *numbers, int64_t n, double *dense);
int frontal_factor_shared(Frontal *self, int n, const double *dense);
int frontal_split(Frontal *self, int rows, const _Bool *flags, int *nodes);
void frontal_sweep(Frontal *self, int part, _Bool is_forward, double *x);
void frontal_take(int count, const int *nodes, double *x, const double *solution);
void frontal_give(const Frontal *self, int rows, const double *x, double *solution);
int64_t frontal_bytes(const Frontal *self, int part);
void frontal_destroy(Frontal *self);

void step_residual(int rows, const int *starts, const int *columns, const double *stiffness,
                   const double *diagonal, const double *load, const double *weights, double hold,
                   const double *u, const _Bool *near, double *residual, double *sums,
                   const double *conduction,
                   const double *coupling, const double *latent_heat, const double *previous,
                   const _Bool *frozen,
                   const _Bool *fixed, const double *w, const double *storage,
                   const double *stored, const double *given);
void step_relax(int rows, const int *starts, const int *columns, const double *values,
                const int64_t *places, const double *shift, const double *load,
                const double *coupling, const double *w, const _Bool *frozen, int64_t budget,
                double threshold, int8_t *visit, double *u);

int slices_order(int rows, const int *starts, const int *columns, const double *values, double weak,
                 int nodes, const int *turns, int count, int8_t *parts, double *cut, int *slots,
                 int *runs, int *early);
void slices_fill(const int *starts, const int *columns, const double *values, double scale,
                 const int8_t *parts, const int *places, int slices, const int *slots,
                 const int *runs, int *packed_columns, float *packed_values);

void ssor_start(int slices, const int *runs, const int *columns, const float *values, float *work,
                int64_t stride, int first, int end, const float *right);
void ssor_backward(int slices, const int *runs, const int *columns, const float *values,
                   float *work, int64_t stride, int first, int end, float kept, float gain);
void ssor_forward(int slices, const int *runs, const int *columns, const float *values, float *work,
                  int64_t stride, int first, int end);
void ssor_product(int slices, const int *runs, const int *columns, const float *values,
                  const float *sums, const float *x, float *out);
void ssor_left_out(int slices, const int *runs, const float *values, float *weak, float *between);

void packing_pack(int slots, const int *nodes, double factor, const double *values, float *packed);
void packing_unpack(int slots, const int *nodes, double factor, const double *packed,
                    double *values);
void packing_unpack_singles(int slots, const int *nodes, double factor, const float *packed,
                            double *values);
_Bool packing_excess(int slots, const int *nodes, double factor, const double *values,
                     const double *less, float *packed);
void packing_slots(int slots, const int *nodes, int size, int *slot_of);
void packing_pull(int slots, const int *partners, const float *factors, const float *other,
                  float *own);
void packing_push(int slots, const int *partners, const float *factors, float sign,
                  const float *own, float *other);
void packing_prolong(int slots, const int *parents, const double *coarse, float *fine);
void packing_restrict(int slots, const int *parents, const float *fine, double *coarse);

void gcr_overlaps(int size, int kept, const float *images, const double *squares, double *overlaps);
void gcr_orthogonalize(int size, int kept, const double *overlaps, float *images,
                       const float *residual, double *sums);
float gcr_advance(int size, float length, const float *image, const float *weights,
                  float *residual);
void gcr_accumulate(int size, double factor, const float *x, double *sum);

int spread_round(int rows, const int *starts, const int *columns, const double *points,
                 const double *periods, int last_count, const int *last, int border_count,
                 const int *border, _Bool *open, double *entries, double *room, int *next);
