int64_t scan_cells(int dim, int nodes, const double *points, int64_t cell_count, const int *cells,
                   const double *u, double inside, int8_t *is_inside, double *sizes, int *cut,
                   double *totals);
void measure_cut_cells(int dim, const double *points, const int *cells, int64_t count,
                       const int *cut, const double *u, double inside, const double *w, int fold,
                       int terms, const double *matrices, double parameter, const int *grains,
                       const double *rotations, int rays, const double *origin,
                       const double *directions, const double *periods, double *totals);
int64_t list_corners(int dim, const double *points, const int *cells, int64_t count, const int *cut,
                     const double *u, double inside, const double *centre, double reach,
                     const double *periods, int directions, const double *facing, double least,
                     int *row_of, double *rows);
void add_moments(int dim, const double *points, int64_t cell_count, const int *cells,
                 const double *u, double inside, const int64_t *groups, double *moments);

void find_roots(int nodes, int64_t cell_count, int corners, const int *cells, const int8_t *is_inside,
             int *roots);
int may_reconnect(int nodes, int owned, int64_t cell_count, int corners, const int *cells,
                  const int64_t *keys, const double *before, const double *after, double inside);
void orient_tetrahedra(const double *points, int64_t cell_count, const int *cells, int64_t *numbers);
