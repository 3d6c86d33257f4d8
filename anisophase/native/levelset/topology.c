/* The components of the set where inside * u > 0. For a P1 function they are those of the graph of
   the nodes inside and the edges between them. */
#include <stdint.h>
#include <stdlib.h>

static inline int find_root(int *parents, int i) {
  while (parents[i] != i) i = parents[i] = parents[parents[i]];
  return i;
}

/* Returns whether i and j were apart. The lowest node of a component is its root. */
static inline int unite(int *parents, int i, int j) {
  if (parents[i] == parents[j]) return 0;
  i = find_root(parents, i), j = find_root(parents, j);
  if (i < j) parents[j] = i;
  else parents[i] = j;
  return i != j;
}

/* The lowest node of each node's component, or -1 for a node outside. */
void find_roots(int nodes, int64_t cell_count, int corners, const int *cells, const int8_t *is_inside,
             int *roots) {
  for (int i = 0; i < nodes; i++) roots[i] = is_inside[i] ? i : -1;
  for (const int *cell = cells; cell < cells + cell_count * corners; cell += corners)
    for (int a = 0, first = -1; a < corners; a++) {
      if (!is_inside[cell[a]]) continue;
      if (first < 0) first = cell[a];
      else unite(roots, first, cell[a]);
    }
  for (int i = 0; i < nodes; i++)
    if (roots[i] >= 0) roots[i] = roots[roots[i]];
}

typedef struct {
  const int64_t *keys;
  const double *before, *after;
  double inside;
} Change;

/* Whether node j is inside at the moment when node i changes sides, if u moves linearly. */
static inline int inside_then(const Change *c, int j, int i) {
  int was = c->inside * c->before[j] > 0, is = c->inside * c->after[j] > 0;
  if (was == is) return is;
  double own = c->before[j] / (c->before[j] - c->after[j]);
  double moment = c->before[i] / (c->before[i] - c->after[i]);
  return own < moment || (own == moment && c->keys[j] < c->keys[i]) ? is : was;
}

typedef struct {
  int cell, next, node;
} Link;

/* The number of components that node i's neighbours inside form within the cells around it. */
static int pieces_around(const Change *change, int i, const Link *links, int first, int corners,
                         const int *cells, int *parents, int *visitor) {
  int pieces = 0;
  for (int k = first; k; k = links[k].next) {
    const int *cell = cells + (int64_t)links[k].cell * corners;
    for (int a = 0, other = -1; a < corners; a++) {
      int j = cell[a];
      if (j == i || !inside_then(change, j, i)) continue;
      if (visitor[j] != i + 1) visitor[j] = i + 1, parents[j] = j, pieces++;
      if (other >= 0) pieces -= unite(parents, other, j);
      other = j;
    }
  }
  return pieces;
}

/* Returns 0 only if no owned node changes the number of components between `before` and `after`.
   The nodes change sides one at a time, in an order on which all ranks agree, and one whose
   neighbours inside form exactly one piece changes nothing. `sides` and the list of `changed`
   cells are those of scan_cells. */
int may_reconnect(int nodes, int owned, int corners, const int *cells, const int64_t *keys,
                  const int8_t *sides, const int *changed, const double *before, double inside,
                  int64_t count, const double *after) {
  if (!count) return 0;
  if (count >= INT32_MAX / corners) return 1;
  const Change change = {keys, before, after, inside};
  Link *links = malloc((1 + count * corners) * sizeof *links);
  int *first = calloc(3 * (size_t)nodes, sizeof *first), used = 1, result = !links || !first;
  for (int64_t c = 0; c < count && !result; c++)
    for (int a = 0; a < corners; a++) {
      int i = cells[(int64_t)changed[c] * corners + a];
      if (i >= owned || !(sides[i] & HAS_FLIPPED)) continue;
      links[used] = (Link){changed[c], first[i], i};
      first[i] = used++;
    }
  for (int k = 1; k < used && !result; k++)
    if (first[links[k].node] == k)
      result = pieces_around(&change, links[k].node, links, k, corners, cells, first + nodes,
                             first + 2 * (size_t)nodes) != 1;
  free(links), free(first);
  return result;
}
