typedef struct { int64_t cut, changed; double volume; } Scan;
typedef struct { ...; } Tip;
typedef struct { ...; } Corner;

void scan_cells(int dim, int point_count, const double *points, int64_t owned, int64_t cell_count,
                const int *cells, double inside, int8_t *sides, double *sizes, int *cut,
                int *changed, Scan *found, const double *u);
void measure_cut_cells(int dim, const double *points, const int *cells, const int *cut,
                       const double *periods, double inside, int64_t count, const double *u,
                       int fold, int terms, const double *matrices, double parameter, int rays,
                       const double *origin, const double *directions, double *totals,
                       double volume, const double *w, const int *grains, const double *rotations);
void add_moments(int dim, const double *points, int64_t cell_count, const int *cells,
                 const double *u, double inside, const int64_t *groups, double *moments);

void find_roots(int nodes, int64_t cell_count, int corners, const int *cells, const int8_t *is_inside,
             int *roots);
int may_reconnect(int nodes, int owned, int corners, const int *cells, const int64_t *keys,
                  const int8_t *sides, const int *changed, const double *before, double inside,
                  int64_t count, const double *after);
void orient_tetrahedra(const double *points, int64_t cell_count, const int *cells, int64_t *numbers);

void tips_moments(int dim, const double *points, const int *cells, const int *cut,
                  const double *periods, double inside, int64_t count, const double *u, int rays,
                  Tip *tips, double spacing, double *moments, const double *origin,
                  const double *directions, const double *lengths, int mirrors,
                  const double *planes);
int64_t tips_corners(int dim, const double *points, const int *cells, const int *cut,
                     const double *periods, double inside, int64_t count, const double *u, int rays,
                     Tip *tips, double spacing, const double *moments, int *row_of, int64_t room,
                     Corner *corners, double *values);
int tips_terms(int dim);
void tips_systems(int dim, int rays, const Tip *tips, double *systems, const Corner *corners,
                  const double *distances);
void tips_radii(int dim, int rays, const Tip *tips, const double *systems, double *radii);
