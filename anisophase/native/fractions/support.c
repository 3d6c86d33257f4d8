/* Lists of labels, one for each node and sorted. An entry is one label at one node. */
#include <stddef.h>
#include <stdint.h>

/* Add one layer to the lists. An entry with a positive `reach` spreads to the neighbours with one
   less, and one with a negative reach is dropped. `sources` gets the old place of each new entry,
   or -1. Returns the number of new entries. */
int widen(int nodes, int width, const int *neighbours, const int *starts, const int *labels,
          const int8_t *reach, int *counts, int *new_labels, int8_t *new_reach, int *sources) {
  int end = 0;
  for (int node = 0; node < nodes; node++) {
    int first = end;
    for (int k = -1; k < width; k++) {
      int other = k < 0 ? node : neighbours[(size_t)node * width + k];
      for (int entry = starts[other]; entry < starts[other + 1]; entry++) {
        int left = reach[entry] - (k >= 0), at = first;
        if (left < 0) continue;
        while (at < end && new_labels[at] < labels[entry]) at++;
        if (at < end && new_labels[at] == labels[entry]) {
          if (left > new_reach[at]) new_reach[at] = (int8_t)left;
          continue;
        }
        for (int moved = end++; moved > at; moved--) {
          new_labels[moved] = new_labels[moved - 1];
          new_reach[moved] = new_reach[moved - 1];
          sources[moved] = sources[moved - 1];
        }
        new_labels[at] = labels[entry];
        new_reach[at] = (int8_t)left;
        sources[at] = k < 0 ? entry : -1;
      }
    }
    counts[node] = end - first;
  }
  return end;
}

/* For each entry, those of the same label at the neighbours, or `absent`. */
void link_entries(int nodes, int width, const int *neighbours, const int *starts,
                  const int *labels, int absent, int *links, _Bool *is_edge) {
  for (int node = 0; node < nodes; node++)
    for (int entry = starts[node]; entry < starts[node + 1]; entry++) {
      is_edge[entry] = 0;
      for (int k = 0; k < width; k++) {
        int other = neighbours[(size_t)node * width + k], found = absent;
        for (int at = starts[other]; at < starts[other + 1]; at++)
          if (labels[at] == labels[entry]) found = at;
        links[(size_t)entry * width + k] = found;
        is_edge[entry] |= found == absent;
      }
    }
}
