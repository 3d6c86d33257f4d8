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
enum { CURRENT, STALE, UNLISTED }; /* whether a front's values, or its nodes too, must be redone */
enum { KEPT_SUBTREE = 200 }; /* the children of larger subtrees keep their updates for reuse */
enum { AHEAD = 3, PREFETCHED = 640 }; /* the front that a sweep asks for early, and its bytes */

typedef struct {
  void *data;
  size_t room;
} Buffer;

typedef struct {
  int begin, end, left, right, parent, kept, state;
  int pivots, size, stride, is_empty; /* it is empty if the mask has no node of its subtree */
  Buffer nodes;   /* the pivots, then the later nodes that they couple to */
  Buffer inverse; /* [L11^-1; -L21 L11^-1], in blocks of 8 rows */
  Buffer update;  /* lower triangle of the Schur complement on the later nodes, by columns */
} Front;

/* What a sweep needs of a front. */
typedef struct {
  const int *nodes;
  const Singles *inverse;
  int pivots, size;
} Factor;

typedef struct {
  Factor *factors; /* children first */
  int count;
} List;

typedef struct Frontal {
  int count, nodes, *order, *position, *front_of, *slot, *merged;
  const int *starts, *columns;
  const double *values;
  double *shift;
  uint8_t *mask, *part_of, *next_part_of; /* the last two are by front */
  Front *fronts, shared;
  List parts[2]; /* the outer and the inner fronts that have pivots */
  Buffer dense, work, spare[128];
  int is_split;           /* whether `parts` and `part_of` are those of the present factors */
  int spares, has_failed; /* a front that fails may leave `slot` set */
} Frontal;

static void *reserve(Buffer *buffer, size_t bytes) {
  if (bytes > buffer->room || !buffer->data) {
    free(buffer->data);
    buffer->room = bytes + bytes / 8;
    buffer->data = malloc(buffer->room + sizeof(Doubles)); /* copies go by whole vectors */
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
  int *nodes = n ? reserve(&f->nodes, padded(n) * sizeof(int)) : list;
  if (!nodes) return NO_MEMORY;
  for (int i = 0; i < n; i++) slot[nodes[i] = self->order[list[i]]] = i;
  for (int i = n; i < padded(n); i++) nodes[i] = nodes[0];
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

HOT static int factor_front(Frontal *self, Front *f, int same_values) {
  int status = OK, is_listed = f->state != UNLISTED;
  if (f->state == CURRENT && (f->is_empty || (f->kept && same_values))) return OK;
  if (f->left >= 0 && ((status = factor_front(self, self->fronts + f->left, same_values)) ||
                       (status = factor_front(self, self->fronts + f->right, same_values))))
    return status;
  if (!is_listed && (status = list_nodes(self, f))) return status;
  for (int i = 0; is_listed && i < f->size; i++) self->slot[((int *)f->nodes.data)[i]] = i;
  f->state = CURRENT;
  f->is_empty = !f->pivots && (f->left < 0 || (self->fronts[f->left].is_empty &&
                                               self->fronts[f->right].is_empty));
  if (!f->size) return OK;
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
    for (int i = j; i < f->size; i += 4)
      *(Doubles *)(update + i - j) = *(Doubles *)(a + (size_t)j * f->stride + i);
  return OK;
}

/* Most fronts are too short for the hardware to notice the stream before it ends. */
INLINE void prefetch(const Factor *f) {
  __builtin_prefetch(f->nodes), __builtin_prefetch((const char *)f->nodes + 64);
  for (int at = 0; at < PREFETCHED; at += 64) __builtin_prefetch((const char *)f->inverse + at);
}

/* `sums` gets so many blocks of rows of the inverse times `given`. Their sums do not wait for each
   other, and share one loop. */
INLINE void multiply_blocks(int blocks, const Singles *inverse, int pivots, int columns,
                            const float *given, Singles *sums) {
  Singles sum[4] = {{0}};
  for (int k = 0; k < columns; k++)
    for (int b = 0; b < blocks; b++) sum[b] += inverse[(size_t)b * pivots + k] * given[k];
  for (int b = 0; b < blocks; b++) sums[b] = sum[b];
}

HOT static void forward(List list, double *x, float *work) {
  for (const Factor *f = list.factors; f < list.factors + list.count; f++) {
    int pivots = f->pivots, size = f->size, blocks = padded(size) / 8;
    const int *nodes = f->nodes;
    float *given = work + 8 * blocks;
    if (f + AHEAD < list.factors + list.count) prefetch(f + AHEAD);
    for (int k = 0; k < pivots; k++) given[k] = x[nodes[k]], x[nodes[k]] = 0;
    for (int b = 0; b < blocks; b += 4) {
      const Singles *inverse = f->inverse + (size_t)b * pivots;
      int columns = pivots < 8 * b + 32 ? pivots : 8 * b + 32; /* the others are zero */
      Singles *sums = (Singles *)work + b;
      if (blocks - b >= 4) multiply_blocks(4, inverse, pivots, columns, given, sums);
      else if (blocks - b == 3) multiply_blocks(3, inverse, pivots, columns, given, sums);
      else if (blocks - b == 2) multiply_blocks(2, inverse, pivots, columns, given, sums);
      else multiply_blocks(1, inverse, pivots, columns, given, sums);
    }
    for (int i = 0; i < size; i++) x[nodes[i]] += work[i];
  }
}

/* Sets x at the pivots to their columns of the inverse times `given`, four columns at a time. */
INLINE void multiply_columns(int blocks, const Factor *f, const Singles *given, double *x) {
  typedef float Four __attribute__((vector_size(16)));
  for (int k = 0, last = f->pivots - 1; k <= last; k += 4) {
    int at[4];
    Singles sum[4] = {{0}};
    Four half[4];
    for (int j = 0; j < 4; j++) at[j] = k + j < last ? k + j : last;
    for (int b = blocks <= 4 ? 0 : k / 8; b < blocks; b++) /* earlier blocks are zero */
      for (int j = 0; j < 4; j++) sum[j] += f->inverse[(size_t)b * f->pivots + at[j]] * given[b];
    for (int j = 0; j < 4; j++)
      half[j] = (Four){sum[j][0], sum[j][1], sum[j][2], sum[j][3]} +
                (Four){sum[j][4], sum[j][5], sum[j][6], sum[j][7]};
#define PAIRED(a, b) ((Four){a[0], a[2], b[0], b[2]} + (Four){a[1], a[3], b[1], b[3]})
    Four low = PAIRED(half[0], half[1]), high = PAIRED(half[2], half[3]), all = PAIRED(low, high);
    for (int j = 0; j < 4; j++) x[f->nodes[at[j]]] = all[j];
  }
}

HOT static void backward(List list, double *x, float *work) {
  for (int t = list.count - 1; t >= 0; t--) {
    const Factor *f = list.factors + t;
    int blocks = padded(f->size) / 8;
    Singles *given = (Singles *)work;
    if (t >= AHEAD) prefetch(f - AHEAD);
    /* The padding repeats a node, and meets only zeros of the inverse. */
    for (int b = 0; b < blocks; b++) {
      const int *n = f->nodes + 8 * b;
      given[b] = (Singles){x[n[0]], x[n[1]], x[n[2]], x[n[3]], x[n[4]], x[n[5]], x[n[6]], x[n[7]]};
    }
    if (blocks == 2) multiply_columns(2, f, given, x);
    else if (blocks == 3) multiply_columns(3, f, given, x);
    else if (blocks == 4) multiply_columns(4, f, given, x);
    else multiply_columns(blocks, f, given, x);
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
  free(self->parts[OUTER].factors), free(self->order), free(self->shift), free(self);
}

/* `order` lists all nodes: those of the tree from `dissect`, then the shared ones. */
Frontal *frontal_create(int nodes, const int *order, int count, const int *tree) {
  Frontal *self = calloc(1, sizeof *self);
  if (!self) return NULL;
  self->nodes = nodes, self->count = count;
  self->order = malloc((5 * (size_t)nodes + 1) * sizeof(int));
  self->mask = calloc(nodes + 2 * (size_t)count, 1), self->fronts = calloc(count, sizeof(Front));
  self->shift = calloc(nodes + 1, sizeof(double));
  self->parts[OUTER].factors = malloc(2 * (size_t)count * sizeof(Factor));
  if (!self->order || !self->mask || !self->shift || !self->fronts || !self->parts[OUTER].factors)
    return frontal_destroy(self), NULL;
  self->parts[INNER].factors = self->parts[OUTER].factors + count;
  self->part_of = self->mask + nodes, self->next_part_of = self->part_of + count;
  self->position = self->order + nodes, self->front_of = self->position + nodes;
  self->slot = self->front_of + nodes, self->merged = self->slot + nodes;
  for (int p = 0; p < nodes; p++)
    self->position[self->order[p] = order[p]] = p, self->front_of[p] = self->slot[p] = -1;
  for (int t = 0; t < count; t++, tree += 4) {
    Front *f = self->fronts + t, *first = f;
    *f = (Front){.begin = tree[0], .end = tree[1], .left = tree[2], .right = tree[3],
                 .parent = -1, .kept = 1, .state = UNLISTED};
    for (int p = f->begin; p < f->end; p++) self->front_of[order[p]] = t;
    while (first->left >= 0) first = self->fronts + first->left;
    for (int c = 2; c < 4 && f->left >= 0; c++) {
      self->fronts[tree[c]].parent = t;
      self->fronts[tree[c]].kept = f->end - first->begin > KEPT_SUBTREE;
    }
  }
  return self;
}

static void invalidate(Frontal *self, int node, int state) {
  Front *fronts = self->fronts;
  for (int t = self->front_of[node]; t >= 0 && fronts[t].state < state; t = fronts[t].parent)
    fronts[t].state = state;
}

/* Takes on a new mask, and marks the fronts whose nodes it may change. */
static void change_mask(Frontal *self, int rows, const _Bool *mask) {
  enum { STRETCH = 64 }; /* most stretches have no change */
  for (int first = 0; first < rows; first += STRETCH) {
    int count = rows - first < STRETCH ? rows - first : STRETCH;
    if (!memcmp(mask + first, self->mask + first, count)) continue;
    for (int i = first; i < first + count; i++)
      for (int k = self->starts[i]; mask[i] != self->mask[i] && k < self->starts[i + 1]; k++)
        invalidate(self, self->columns[k], UNLISTED);
  }
  /* A ghost has no row here to name its neighbours. */
  if (self->has_failed || memcmp(mask + rows, self->mask + rows, self->nodes - rows))
    for (int t = 0; t < self->count; t++) self->fronts[t].state = UNLISTED;
  memcpy(self->mask, mask, self->nodes);
}

/* Factorizes M + diag(shift) on the mask. The pattern of M never changes, and `same_values`
   promises that M is that of the last call, which succeeded. `dense` (n by n) gets this rank's part
   of the lower or upper triangle of the Schur complement on the shared nodes, which `numbers`
   places in it. */
int frontal_factor(Frontal *self, int rows, const int *starts, const int *columns,
                   const double *values, const double *shift, const _Bool *mask, int same_values,
                   const int64_t *numbers, int64_t n, double *dense) {
  self->starts = starts, self->columns = columns, self->values = values;
  Front *root = self->fronts + self->count - 1;
  change_mask(self, rows, mask);
  for (int i = next_flag(mask, 0, rows); i < rows; i = next_flag(mask, i + 1, rows)) {
    if (same_values && shift[i] != self->shift[i]) invalidate(self, i, STALE);
    self->shift[i] = shift[i];
  }
  if (self->has_failed) memset(self->slot, -1, self->nodes * sizeof(int));
  FLUSH_TO_ZERO;
  int status = self->has_failed = factor_front(self, root, same_values);
  RESTORE_MODE;
  self->is_split = self->parts[OUTER].count = self->parts[INNER].count = 0;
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
  if (!a || !reserve(&f->nodes, f->stride * sizeof(int))) return NO_MEMORY;
  for (int j = 0; j < f->stride; j++) ((int *)f->nodes.data)[j] = j < n ? j : 0;
  for (int j = 0; j < n; j++)
    memcpy(a + (size_t)j * f->stride, dense + (size_t)j * n, n * sizeof(double));
  FLUSH_TO_ZERO;
  int status = factor_dense(self, f, a);
  RESTORE_MODE;
  return status;
}

static Factor factor_of(const Front *f) {
  return (Factor){f->nodes.data, f->inverse.data, f->pivots, f->size};
}

/* Adds a subtree's fronts to their parts, and its inner pivots to `nodes`. Returns their end. */
static int *list_parts(Frontal *self, int t, int *nodes) {
  const Front *f = self->fronts + t;
  List *part = self->parts + self->part_of[t];
  if (f->is_empty) return nodes;
  if (f->left >= 0) nodes = list_parts(self, f->right, list_parts(self, f->left, nodes));
  if (f->pivots) part->factors[part->count++] = factor_of(f);
  for (int k = 0; self->part_of[t] == INNER && k < f->pivots; k++)
    *nodes++ = ((int *)f->nodes.data)[k];
  return nodes;
}

/* The fronts above a flagged node become the inner ones, or all do if `flags` is NULL. Lists
   their pivots in `nodes`, and returns how many those are, or -1 if they are as they were. */
int frontal_split(Frontal *self, int rows, const _Bool *flags, int *nodes) {
  uint8_t *part_of = memset(self->next_part_of, flags ? OUTER : INNER, self->count);
  for (int i = 0; flags && (i = next_flag(flags, i, rows)) < rows; i++)
    for (int t = self->front_of[i]; t >= 0 && part_of[t] == OUTER; t = self->fronts[t].parent)
      part_of[t] = INNER;
  if (self->is_split && !memcmp(part_of, self->part_of, self->count)) return -1;
  self->next_part_of = self->part_of, self->part_of = part_of, self->is_split = 1;
  self->parts[OUTER].count = self->parts[INNER].count = 0;
  return list_parts(self, self->count - 1, nodes) - nodes;
}

/* Forward elimination or back substitution with one part of the tree, in place. */
void frontal_sweep(Frontal *self, int part, _Bool is_forward, double *x) {
  Factor shared = factor_of(&self->shared);
  List list = part == SHARED ? (List){&shared, 1} : self->parts[part];
  FLUSH_TO_ZERO;
  (is_forward ? forward : backward)(list, x, self->work.data);
  RESTORE_MODE;
}

/* Copies the `solution` into x at the `nodes`. */
void frontal_take(int count, const int *nodes, double *x, const double *solution) {
  for (int i = 0; i < count; i++) x[nodes[i]] = solution[nodes[i]];
}

/* Gives x on the mask, and zero elsewhere. */
void frontal_give(const Frontal *self, int rows, const double *x, double *solution) {
  memcpy(solution, x, rows * sizeof *x);
  for (int i = 0; (i = next_byte(self->mask, 0, i, rows)) < rows; i++) solution[i] = 0;
}

/* The size of the outer or the inner factors, which each sweep reads once. */
int64_t frontal_bytes(const Frontal *self, int part) {
  const List *list = self->parts + part;
  int64_t entries = 0;
  for (const Factor *f = list->factors; f < list->factors + list->count; f++)
    entries += (int64_t)f->pivots * padded(f->size);
  return entries * sizeof(float);
}
