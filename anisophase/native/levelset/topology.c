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
  int cell, next;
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
   neighbours inside form exactly one piece changes nothing. */
int may_reconnect(int nodes, int owned, int64_t cell_count, int corners, const int *cells,
                  const int64_t *keys, const double *before, const double *after, double inside) {
  const Change change = {keys, before, after, inside};
  int8_t *flipped = calloc(nodes + 1, 1);
  if (!flipped) return 1;
  int flips = 0, result = 1, used = 1, *work = NULL;
  for (int i = 0; i < owned; i++)
    flips += flipped[i] = (inside * before[i] > 0) != (inside * after[i] > 0);
  /* No node of a bisected mesh lies in more than 8 triangles or 48 tetrahedra. */
  const int64_t room = 1 + (int64_t)flips * (corners == 3 ? 8 : 48);
  Link *links = NULL;
  if (!flips) result = 0;
  if (!flips || room > INT32_MAX) goto done;
  links = malloc(room * sizeof *links), work = calloc(3 * (size_t)nodes, sizeof *work);
  if (!links || !work) goto done;
  for (int64_t c = 0; c < cell_count; c++) {
    const int *cell = cells + c * corners;
    if (!(flipped[cell[0]] | flipped[cell[1]] | flipped[cell[2]] | flipped[cell[corners - 1]]))
      continue;
    for (int a = 0; a < corners; a++) {
      if (!flipped[cell[a]]) continue;
      if (used == room) goto done;
      links[used] = (Link){c, work[cell[a]]};
      work[cell[a]] = used++;
    }
  }
  result = 0;
  for (int i = 0; i < owned && !result; i++)
    if (flipped[i])
      result = pieces_around(&change, i, links, work[i], corners, cells, work + nodes,
                             work + 2 * (size_t)nodes) != 1;
done:
  free(flipped), free(links), free(work);
  return result;
}
