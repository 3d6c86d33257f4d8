typedef struct {
  int nodes, width;
  const int *neighbours, *starts, *links, *pair_starts;
  const double *weights, *well, *drag, *origin, *push, *tensions;
  const uint8_t *colours;
  _Bool weights_by_entry;
  double relaxation, tolerance;
} System;

int widen(int nodes, int width, const int *neighbours, const int *starts, const int *labels,
          const int8_t *reach, int *counts, int *new_labels, int8_t *new_reach, int *sources);
void link_entries(int nodes, int width, const int *neighbours, const int *starts,
                  const int *labels, int absent, int *links, _Bool *is_edge);
int relax(const System *system, int colour, double *values, uint8_t *due, double *room);
void pair_energies(int nodes, int width, const int *starts, const int *links,
                   const int *pair_starts, const double *tensions, const double *weights,
                   const double *well, const double *values, double *energies, double *areas);
