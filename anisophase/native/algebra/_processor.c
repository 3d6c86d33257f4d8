/* What the other files need to know of the processor. By its name, this one precedes them. */
#include <stdint.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GLIBC__)
#include <xmmintrin.h>
/* One cached build must run on every node of a cluster, so the choice is made at load time. */
#define HOT __attribute__((target_clones("fma", "default")))
/* Couplings between far-apart nodes underflow, and subnormal arithmetic is very slow. */
#define FLUSH_TO_ZERO unsigned saved_mode = _mm_getcsr(); _mm_setcsr(saved_mode | 0x8040)
#define RESTORE_MODE _mm_setcsr(saved_mode)
#else
#define HOT
#define FLUSH_TO_ZERO
#define RESTORE_MODE
#endif

#define INLINE static inline __attribute__((always_inline))

typedef double Doubles __attribute__((vector_size(32), aligned(8)));
typedef float Singles __attribute__((vector_size(32), aligned(4), may_alias));
typedef int32_t Masks __attribute__((vector_size(32)));
/* Whether two ints that are read as one come in the other order. */
enum { SWAPS_PAIRS = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ };

/* The first place from `i` on with that byte, or `end`. The C library's search is the fastest over
   a gap, but its call costs more than a look at the next place. */
INLINE int next_byte(const void *bytes, int8_t byte, int i, int end) {
  const int8_t *all = bytes, *found;
  if (i >= end || all[i] == byte) return i;
  return (found = memchr(all + i, byte, end - i)) ? found - all : end;
}

INLINE int next_flag(const _Bool *flags, int i, int end) { return next_byte(flags, 1, i, end); }
