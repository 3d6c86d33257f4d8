typedef struct Frontal Frontal;

int64_t sparse_pattern(int rows, int nodes, int64_t cell_count, int corners, const int *cells,
                       int *starts, int *columns, int64_t room, uint16_t *slots);
void sparse_assemble(uintptr_t kernel, const double *constants, const double *points,
                     const int *cell_points, int64_t cell_count, int corners, const int *cells,
                     int rows, const int *starts, const uint16_t *slots, int nodes, const double *u,
                     const double *v, int8_t *at_nodes, int8_t *phases, double *bulk,
                     double *values);
void sparse_apply(int rows, const int *starts, const int *columns, const double *values,
                  const double *x, double *y);
double sparse_square(int rows, const int *starts, const int *columns, const double *values,
                     const double *x);
void sparse_widen(int rows, const int *starts, const int *columns, const _Bool *flags,
                  _Bool *wider);
int sparse_restrict(int rows, const int *starts, const int *columns, const double *values,
                    const double *shift, const int64_t *numbers, int *new_starts,
                    int64_t *new_columns, double *new_values);

int dissect(int nodes, const int *starts, const int *columns, const double *points, int count,
            int *order, int *tree);

Frontal *frontal_create(int nodes, const int *order, int count, const int *tree);
int frontal_factor(Frontal *self, int rows, const int *starts, const int *columns,
                   const double *values, const double *shift, const _Bool *mask, int same_values,
                   const int64_t *numbers, int64_t n, double *dense);
int frontal_factor_shared(Frontal *self, int n, const double *dense);
void frontal_focus(Frontal *self, int count, const int64_t *nodes);
void frontal_solve(Frontal *self, int stage, _Bool in_focus, double *x);
int64_t frontal_bytes(const Frontal *self, _Bool in_focus);
void frontal_destroy(Frontal *self);

void step_residual(int rows, const int *starts, const int *columns, const double *stiffness,
                   const double *diagonal, const double *load, const double *weights, double hold,
                   const double *u, const _Bool *near, double *residual, double *sums,
                   const double *conduction,
                   const double *coupling, const double *release, const double *previous,
                   const _Bool *frozen,
                   const _Bool *fixed, const double *w, const double *storage,
                   const double *stored, const double *given);
void step_relax(int rows, const int *starts, const int *columns, const double *values,
                const double *diagonal, const double *shift, const double *load, int64_t budget,
                double threshold, int8_t *visit, double *u);
void schur_image(int rows, const int *starts, const int *columns, const double *values,
                 const double *lift, const double *coupling, const _Bool *fixed,
                 const double *direction, const double *response, const double *residual,
                 double *image, double *sums);
double schur_advance(int rows, double length, const double *direction, const double *response,
                     const double *image, const double *weights, double *y, double *residual);

void jacobian_image(int rows, const int *starts, const int *columns, const double *tangent,
                    const double *diagonal, const double *scale, const double *u, double *image,
                    const double *conduction, const double *lift, const double *coupling,
                    const double *release, const double *w);

int slices_order(int rows, const int *starts, const int *columns, const double *values, int nodes,
                 const int *turns, int count, int *slots, int *runs, int *early);
void slices_fill(int rows, const int *starts, const int *columns, const double *values,
                 double scale, const int *turns, const int *places, int slices, const int *slots,
                 const int *runs, int *packed_columns, float *packed_values, float *cut,
                 float *dropped);

void sweep_backward(const int *runs, const int *columns, const float *values,
                    const float *inverse, const float *right, float *back, int first, int end);
void sweep_forward(const int *runs, const int *columns, const float *values, const float *inverse,
                   const float *excess, const float *right, const float *back, float *forth,
                   int first, int end);
void sweep_product(const int *runs, const int *columns, const float *values, int slices,
                   const float *sums, const float *x, float *out);
void sweep_advance(int slices, const float *diagonal, const float *back, const float *forth,
                   float *residual, float *direction, float *solution, float length, float kept,
                   float gain);
void sweep_products(int slices, const float *diagonal, const float *back, const float *forth,
                    const float *residual, const float *direction, double *sums);

int aggregates_find(int rows, const int *starts, const int *columns, const _Bool *mask,
                    int *groups);
int aggregates_matrix(int rows, const int *starts, const int *columns, const double *values,
                      double scale, const double *shift, const int64_t *numbers, int64_t first,
                      int count, int *new_starts, int64_t *new_columns, double *new_values);
void aggregates_transfer(int size, const int *groups, float *x, double *sums, _Bool spread);

void packing_pack(int nodes, const int *places, double factor, const double *values,
                  float *packed);
void packing_unpack(int nodes, const int *places, double factor, const double *packed,
                    double *values);
void packing_pull(int slots, const int *partners, const float *factors, float *own,
                  const float *other);
void packing_push(int slots, const int *partners, const float *factors, const float *own,
                  float *other);
void packing_accumulate(int size, double factor, const float *x, double *sum);
