/* Multifrontal Cholesky factorization of the rows and columns of a matrix that a mask selects.

   It exists because the mask or the shift changes at few nodes: the elimination tree is fixed per
   mesh, and only the fronts above a changed node are redone. Nodes beyond the tree (those shared
   between ranks) are not eliminated; their Schur complement is handed to the caller.

   Fronts are factorized in double precision and stored, inverted, in single precision. The result
   only serves Newton corrections; residuals are never computed from it. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { OK, NOT_POSITIVE, NO_MEMORY };
enum { OUTER, INNER, SHARED }; /* the parts of the tree, as in frontal.py */
enum { KEPT_SUBTREE = 200 }; /* the children of larger subtrees keep their updates for reuse */

typedef struct {
  void *data;
  size_t room;
} Buffer;

typedef struct {
  int begin, end, left, right, parent, kept, stale, part;
  int pivots, size, stride;
  Buffer nodes;   /* the pivots, then the later nodes that they couple to */
  Buffer inverse; /* [L11^-1; -L21 L11^-1], in blocks of 8 rows */
  Buffer update;  /* lower triangle of the Schur complement on the later nodes, by columns */
} Front;

typedef struct {
  const Front **fronts; /* children first */
  int count;
} List;

typedef struct Frontal {
  int count, nodes, *order, *position, *front_of, *slot, *merged;
  const int *starts, *columns;
  const double *values;
  double *shift;
  uint8_t *mask;
  Front *fronts, shared;
  List parts[2]; /* the outer and the inner fronts that have pivots */
  Buffer dense, work, spare[128];
  int spares, has_failed; /* a front that fails may leave `slot` set */
} Frontal;

static void *reserve(Buffer *buffer, size_t bytes) {
  if (bytes > buffer->room || !buffer->data) {
    free(buffer->data);
    buffer->room = bytes + bytes / 8 + 8;
    buffer->data = malloc(buffer->room);
  }
  return buffer->data;
}

static int padded(int n) { return (n + 7) & ~7; }

/* Eliminates the first `pivots` columns of the lower triangle in `a`, four columns at a time. */
HOT static int eliminate(double *a, int size, int stride, int pivots) {
#define AT(i, j) (*(Doubles *)(a + (size_t)(j) * stride + (i)))
  for (int j = 0; j < size; j += 4) {
    int known = j < pivots ? j : pivots;
    for (int i = j; known && i < size; i += 4) {
      Doubles s0 = AT(i, j), s1 = AT(i, j + 1), s2 = AT(i, j + 2), s3 = AT(i, j + 3);
      for (int k = 0; k < known; k++) {
        const double *row = a + (size_t)k * stride + j;
        Doubles column = AT(i, k);
        s0 -= column * row[0], s1 -= column * row[1], s2 -= column * row[2], s3 -= column * row[3];
      }
      AT(i, j) = s0, AT(i, j + 1) = s1, AT(i, j + 2) = s2, AT(i, j + 3) = s3;
    }
    for (int k = j; k < j + 4 && k < pivots; k++) {
      double *column = a + (size_t)k * stride;
      if (!(column[k] > 0)) return NOT_POSITIVE;
      double scale = 1 / sqrt(column[k]);
      for (int i = j; i < size; i += 4) AT(i, k) *= scale;
      for (int next = k + 1; next < j + 4; next++) {
        double factor = column[next];
        for (int i = j; i < size; i += 4) AT(i, next) -= AT(i, k) * factor;
      }
      column[k] = scale;
    }
  }
  return OK;
}

/* Storing inverses turns both triangular solves into products, free of dependency chains. */
HOT static void invert(const double *a, int size, int stride, int pivots, Singles *inverse,
                       float *lower) {
  for (int k = 0; k < pivots; k++)
    for (int j = 0; j <= k; j++) lower[(size_t)k * pivots + j] = a[(size_t)j * stride + k];
  for (int i = 0; i < size; i += 8, inverse += pivots) {
    Masks later = (Masks){0, 1, 2, 3, 4, 5, 6, 7} + i >= pivots;
    for (int k = 0; k < pivots; k++) {
      Singles column;
      for (int r = 0; r < 8; r++) column[r] = -a[(size_t)k * stride + i + r];
      inverse[k] = (Singles)((Masks)column & later);
    }
    for (int k = i; k < pivots && k < i + 8; k++) inverse[k][k - i] = 1;
    for (int k = (pivots < i + 8 ? pivots : i + 8) - 1; k >= 0; k--) {
      const float *row = lower + (size_t)k * pivots;
      Singles column = inverse[k] *= row[k];
      for (int j = 0; j < k; j++) inverse[j] -= column * row[j];
    }
  }
}

static int factor_dense(Frontal *self, Front *f, double *a) {
  size_t pivots = f->pivots;
  if (!pivots) return OK;
  if (!reserve(&f->inverse, pivots * f->stride * sizeof(float)) ||
      !reserve(&self->work, (pivots * pivots + 2 * f->stride) * sizeof(float)))
    return NO_MEMORY;
  if (eliminate(a, f->size, f->stride, pivots)) return NOT_POSITIVE;
  invert(a, f->size, f->stride, pivots, f->inverse.data, self->work.data);
  return OK;
}

static double *blank(Frontal *self, Front *f) {
  size_t stride = f->stride = padded(f->size), bytes = stride * ((f->size + 3) & ~3) * 8;
  return reserve(&self->dense, bytes) ? memset(self->dense.data, 0, bytes) : NULL;
}

/* Lists the front's nodes in elimination order, and leaves each one's place in `slot`. */
static int list_nodes(Frontal *self, Front *f) {
  int *list = self->merged, *slot = self->slot, *position = self->position, n = 0;
#define ADD(node) if (slot[node] < 0) slot[node] = 0, list[n++] = position[node]
  for (int p = f->begin; p < f->end; p++)
    if (self->mask[self->order[p]]) ADD(self->order[p]);
  int pivots = n;
  for (int c = 0; c < 2 && f->left >= 0; c++) {
    const Front *child = self->fronts + (c ? f->right : f->left);
    for (int i = child->pivots; i < child->size; i++) ADD(((int *)child->nodes.data)[i]);
  }
  for (int i = 0; i < pivots; i++) {
    int node = self->order[list[i]];
    for (int k = self->starts[node]; k < self->starts[node + 1]; k++)
      if (self->mask[self->columns[k]] & (position[self->columns[k]] >= f->end))
        ADD(self->columns[k]);
  }
  for (int i = pivots + 1; i < n; i++) {
    int moving = list[i], j = i;
    for (; j > pivots && list[j - 1] > moving; j--) list[j] = list[j - 1];
    list[j] = moving;
  }
  f->pivots = pivots, f->size = n;
  int *nodes = n ? reserve(&f->nodes, n * sizeof(int)) : list;
  if (!nodes) return NO_MEMORY;
  for (int i = 0; i < n; i++) slot[nodes[i] = self->order[list[i]]] = i;
  return OK;
}

static void add_update(Frontal *self, Front *child, double *a, int stride) {
  int n = child->size - child->pivots, *places = self->merged;
  const double *update = child->update.data;
  for (int i = 0; i < n; i++) places[i] = self->slot[((int *)child->nodes.data)[child->pivots + i]];
  for (int j = 0; j < n; j++) {
    double *column = a + (size_t)places[j] * stride;
    for (int i = j; i < n; i++) column[places[i]] += *update++;
  }
  if (!child->kept && child->update.data && self->spares < 128) /* reuse keeps them in cache */
    self->spare[self->spares++] = child->update, child->update = (Buffer){0};
}

static int factor_front(Frontal *self, Front *f) {
  int status = OK;
  if (f->kept && !f->stale) return OK;
  if (f->left >= 0 && ((status = factor_front(self, self->fronts + f->left)) ||
                       (status = factor_front(self, self->fronts + f->right))))
    return status;
  f->stale = 0;
  if ((status = list_nodes(self, f)) || !f->size) return status;
  double *a = blank(self, f);
  if (!a) return NO_MEMORY;
  const int *nodes = f->nodes.data;
  for (int j = 0; j < f->pivots; j++) {
    double *column = a + (size_t)j * f->stride;
    column[j] = self->shift[nodes[j]];
    for (int k = self->starts[nodes[j]]; k < self->starts[nodes[j] + 1]; k++) {
      int i = self->slot[self->columns[k]];
      column[i < j ? j : i] += i < j ? 0 : self->values[k];
    }
  }
  if (f->left >= 0) {
    add_update(self, self->fronts + f->left, a, f->stride);
    add_update(self, self->fronts + f->right, a, f->stride);
  }
  for (int i = 0; i < f->size; i++) self->slot[nodes[i]] = -1;
  if ((status = factor_dense(self, f, a))) return status;

  size_t later = f->size - f->pivots;
  if (!f->kept && !f->update.data && self->spares) f->update = self->spare[--self->spares];
  double *update = reserve(&f->update, later * (later + 1) / 2 * sizeof(double));
  if (!update) return NO_MEMORY;
  for (int j = f->pivots; j < f->size; update += f->size - j, j++)
    memcpy(update, a + (size_t)j * f->stride + j, (f->size - j) * sizeof(double));
  return OK;
}

/* Most fronts are too short for the hardware to notice the stream before it ends. */
static inline void prefetch(const Front *f) {
  int bytes = f->pivots * f->stride * sizeof(float);
  __builtin_prefetch(f->nodes.data), __builtin_prefetch((char *)f->nodes.data + 64);
  for (int at = 0; at < bytes && at < 1536; at += 64)
    __builtin_prefetch((char *)f->inverse.data + at);
}

HOT static void forward(List list, double *x, float *work) {
  for (int t = 0; t < list.count; t++) {
    const Front *f = list.fronts[t];
    int pivots = f->pivots;
    const int *nodes = f->nodes.data;
    const Singles *inverse = f->inverse.data;
    float *given = work + f->stride;
    if (t + 2 < list.count) prefetch(list.fronts[t + 2]);
    for (int k = 0; k < pivots; k++) given[k] = x[nodes[k]];
    for (int i = 0; i < f->size; i += 8, inverse += pivots) {
      Singles sum = {0};
      for (int k = 0, last = pivots < i + 8 ? pivots : i + 8; k < last; k++)
        sum += inverse[k] * given[k];
      *(Singles *)(work + i) = sum;
    }
    for (int i = 0; i < pivots; i++) x[nodes[i]] = work[i];
    for (int i = pivots; i < f->size; i++) x[nodes[i]] += work[i];
  }
}

HOT static void backward(List list, double *x, float *work) {
  for (int t = list.count - 1; t >= 0; t--) {
    const Front *f = list.fronts[t];
    int pivots = f->pivots, blocks = f->stride / 8;
    const int *nodes = f->nodes.data;
    const Singles *inverse = f->inverse.data;
    Singles *given = (Singles *)work;
    if (t >= 2) prefetch(list.fronts[t - 2]);
    given[blocks - 1] = (Singles){0};
    for (int i = 0; i < f->size; i++) work[i] = x[nodes[i]];
    for (int k = 0; k < pivots; k++) {
      Singles s = {0};
      for (int b = k / 8; b < blocks; b++) s += inverse[(size_t)b * pivots + k] * given[b];
      x[nodes[k]] = ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
    }
  }
}

void frontal_destroy(Frontal *self) {
  for (int t = 0; self->fronts && t < self->count; t++) {
    Front *f = self->fronts + t;
    free(f->nodes.data), free(f->inverse.data), free(f->update.data);
  }
  while (self->spares) free(self->spare[--self->spares].data);
  free(self->shared.nodes.data), free(self->shared.inverse.data);
  free(self->dense.data), free(self->work.data), free(self->fronts), free(self->mask);
  free(self->parts[OUTER].fronts), free(self->order), free(self->shift), free(self);
}

/* `order` lists all nodes: those of the tree from `dissect`, then the shared ones. */
Frontal *frontal_create(int nodes, const int *order, int count, const int *tree) {
  Frontal *self = calloc(1, sizeof *self);
  if (!self) return NULL;
  self->nodes = nodes, self->count = count;
  self->order = malloc((5 * (size_t)nodes + 1) * sizeof(int));
  self->mask = calloc(nodes + 1, 1), self->fronts = calloc(count, sizeof(Front));
  self->shift = calloc(nodes + 1, sizeof(double));
  self->parts[OUTER].fronts = malloc(2 * (size_t)count * sizeof(Front *));
  if (!self->order || !self->mask || !self->shift || !self->fronts || !self->parts[OUTER].fronts)
    return frontal_destroy(self), NULL;
  self->parts[INNER].fronts = self->parts[OUTER].fronts + count;
  self->position = self->order + nodes, self->front_of = self->position + nodes;
  self->slot = self->front_of + nodes, self->merged = self->slot + nodes;
  for (int p = 0; p < nodes; p++)
    self->position[self->order[p] = order[p]] = p, self->front_of[p] = self->slot[p] = -1;
  for (int t = 0; t < count; t++, tree += 4) {
    Front *f = self->fronts + t, *first = f;
    *f = (Front){.begin = tree[0], .end = tree[1], .left = tree[2], .right = tree[3],
                 .parent = -1, .kept = 1, .stale = 1};
    for (int p = f->begin; p < f->end; p++) self->front_of[order[p]] = t;
    while (first->left >= 0) first = self->fronts + first->left;
    for (int c = 2; c < 4 && f->left >= 0; c++) {
      self->fronts[tree[c]].parent = t;
      self->fronts[tree[c]].kept = f->end - first->begin > KEPT_SUBTREE;
    }
  }
  return self;
}

static void invalidate(Frontal *self, int node) {
  for (int t = self->front_of[node]; t >= 0 && !self->fronts[t].stale; t = self->fronts[t].parent)
    self->fronts[t].stale = 1;
}

/* Factorizes M + diag(shift) on the mask. `same_values` promises that M is that of the last
   call, which succeeded. `dense` (n by n) gets this rank's part of the lower or upper
   triangle of the Schur complement on the shared nodes, which `numbers` places in it. */
int frontal_factor(Frontal *self, int rows, const int *starts, const int *columns,
                   const double *values, const double *shift, const _Bool *mask, int same_values,
                   const int64_t *numbers, int64_t n, double *dense) {
  self->starts = starts, self->columns = columns, self->values = values;
  Front *root = self->fronts + self->count - 1;
  for (int i = 0; same_values && i < self->nodes; i++) {
    if (i < rows && shift[i] != self->shift[i]) invalidate(self, i);
    if (mask[i] == self->mask[i]) continue;
    if (i >= rows) same_values = 0; /* a ghost has no row here to name its neighbours */
    else
      for (int k = starts[i]; k < starts[i + 1]; k++) invalidate(self, columns[k]);
  }
  for (int t = 0; !same_values && t < self->count; t++) self->fronts[t].stale = 1;
  memcpy(self->mask, mask, self->nodes), memcpy(self->shift, shift, rows * sizeof(double));
  if (self->has_failed) memset(self->slot, -1, self->nodes * sizeof(int));
  FLUSH_TO_ZERO;
  int status = self->has_failed = factor_front(self, root);
  RESTORE_MODE;
  self->parts[OUTER].count = self->parts[INNER].count = 0;
  if (status) return status;

  const int *nodes = root->nodes.data;
  const double *update = root->update.data;
  for (int j = root->pivots; j < root->size; j++)
    for (int i = j; i < root->size; i++) {
      int64_t a = numbers[self->position[nodes[i]] - root->end];
      int64_t b = numbers[self->position[nodes[j]] - root->end];
      dense[a < b ? a * n + b : b * n + a] += *update++;
    }
  for (int p = root->end; p < self->nodes; p++) {
    int node = self->order[p];
    int64_t a = numbers[p - root->end];
    if (node >= rows || a < 0) continue;
    dense[a * n + a] += shift[node];
    for (int k = starts[node]; k < starts[node + 1]; k++) {
      int q = self->position[columns[k]] - root->end;
      if (q >= 0 && numbers[q] >= a) dense[a * n + numbers[q]] += values[k];
    }
  }
  return OK;
}

/* Factorizes the sum over the ranks of `dense` from `frontal_factor`. */
int frontal_factor_shared(Frontal *self, int n, const double *dense) {
  Front *f = &self->shared;
  f->size = f->pivots = n;
  double *a = blank(self, f);
  if (!a || !reserve(&f->nodes, n * sizeof(int))) return NO_MEMORY;
  for (int j = 0; j < n; j++) {
    ((int *)f->nodes.data)[j] = j;
    memcpy(a + (size_t)j * f->stride, dense + (size_t)j * n, n * sizeof(double));
  }
  FLUSH_TO_ZERO;
  int status = factor_dense(self, f, a);
  RESTORE_MODE;
  return status;
}

/* The fronts above a flagged node become the inner ones, or all do if `flags` is NULL. Lists
   their pivots in `nodes`, and returns how many those are. */
int frontal_split(Frontal *self, int rows, const _Bool *flags, int *nodes) {
  int count = self->parts[OUTER].count = self->parts[INNER].count = 0;
  for (const _Bool *at = flags; at && (at = memchr(at, 1, flags + rows - at)); at++)
    for (int t = self->front_of[at - flags]; t >= 0 && self->fronts[t].part == OUTER;
         t = self->fronts[t].parent)
      self->fronts[t].part = INNER;
  for (Front *f = self->fronts; f < self->fronts + self->count; f++->part = OUTER) {
    int part = flags ? f->part : INNER;
    if (f->pivots) self->parts[part].fronts[self->parts[part].count++] = f;
    for (int k = 0; part == INNER && k < f->pivots; k++) nodes[count++] = ((int *)f->nodes.data)[k];
  }
  return count;
}

/* Forward elimination or back substitution with one part of the tree, in place. */
void frontal_sweep(Frontal *self, int part, _Bool is_forward, double *x) {
  const Front *shared = &self->shared;
  List list = part == SHARED ? (List){&shared, 1} : self->parts[part];
  FLUSH_TO_ZERO;
  (is_forward ? forward : backward)(list, x, self->work.data);
  RESTORE_MODE;
}

/* The size of the outer or the inner factors, which each sweep reads once. */
int64_t frontal_bytes(const Frontal *self, int part) {
  int64_t entries = 0;
  for (int t = 0; t < self->parts[part].count; t++)
    entries += (int64_t)self->parts[part].fronts[t]->pivots * self->parts[part].fronts[t]->stride;
  return entries * sizeof(float);
}
