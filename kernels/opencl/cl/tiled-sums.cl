/* The frame that sums the products of many columns, for a team that is the whole group. Each work-item computes one
 * point's row into registers. The rows then pass through local memory, TILE at a time, and each item multiplies out
 * the blocks of the lower triangle that it owns, whose sums stay in its registers to the end. Where there are more
 * items than blocks, several share a block, and each takes a slice of the tile's points. */

#define BANDS ((COLUMNS + BLOCK - 1) / BLOCK)
#define BLOCKS TRIANGLE(BANDS)
#define SLICES (GROUP > BLOCKS ? GROUP / BLOCKS : 1)
#define OWNED ((BLOCKS + GROUP - 1) / GROUP)
#define EXCHANGED (SLICES > 1 ? (BLOCK) * (GROUP) : 1)
/* An odd pitch puts neighbouring columns in different banks. */
#define PITCH (TILE + 1)
/* Only an unrolled loop leaves an array in registers. Beyond two blocks an item and some 120 columns they do not fit
 * there anyway, and unrolling would take the compiler minutes. */
#if OWNED <= 2
#define IN_REGISTERS _Pragma("unroll")
#else
#define IN_REGISTERS _Pragma("nounroll")
#endif

FRAME(total) {
  local union {
    real tile[BANDS * BLOCK * PITCH];
    total exchange[EXCHANGED];
  } shared;
  if (IS_GROUP_IDLE) return;
  const pair_part part = OWN_PART;
  const int item = get_local_id(0), slice = item / BLOCKS;

  /* The first row and column of each owned block. An item with none left repeats the last, and does not write it. */
  int top[OWNED], left[OWNED];
  total sums[OWNED][BLOCK][BLOCK];
  IN_REGISTERS for (int own = 0; own < OWNED; own++) {
    const int block = min(item % BLOCKS + own * GROUP, BLOCKS - 1);
    int band = 0;
    while (TRIANGLE(band + 1) <= block) band++;
    top[own] = band * BLOCK;
    left[own] = (block - TRIANGLE(band)) * BLOCK;
#pragma unroll
    for (int entry = 0; entry < BLOCK * BLOCK; entry++) sums[own][entry / BLOCK][entry % BLOCK] = (total)(0);
  }

  for (int start = part.from; start < part.end; start += GROUP) {
    real row[BANDS * BLOCK] = {0};
    ROW(part, min(start + item, part.end - 1), row);
#pragma unroll 1
    for (int first = 0; first < GROUP; first += TILE) {
      if (item >= first && item < first + TILE) {
        IN_REGISTERS for (int column = 0; column < BANDS * BLOCK; column++) {
          shared.tile[column * PITCH + item - first] = row[column];
        }
      }
      barrier(CLK_LOCAL_MEM_FENCE);
      const int length = min(TILE, part.end - start - first);
#pragma unroll 1
      for (int k = slice; k < length; k += SLICES) {
        IN_REGISTERS for (int own = 0; own < OWNED; own++) {
#pragma unroll
          for (int entry = 0; entry < BLOCK * BLOCK; entry++) {
            const int i = entry / BLOCK, j = entry % BLOCK;
            sums[own][i][j] = add_product(sums[own][i][j], shared.tile[(top[own] + i) * PITCH + k],
                                          shared.tile[(left[own] + j) * PITCH + k]);
          }
        }
      }
      barrier(CLK_LOCAL_MEM_FENCE);
    }
  }

#if SLICES > 1
#pragma unroll
  for (int i = 0; i < BLOCK; i++) {
#pragma unroll
    for (int j = 0; j < BLOCK; j++) shared.exchange[j * GROUP + item] = sums[0][i][j];
    barrier(CLK_LOCAL_MEM_FENCE);
    for (int other = item + BLOCKS; slice == 0 && other < SLICES * BLOCKS; other += BLOCKS) {
#pragma unroll
      for (int j = 0; j < BLOCK; j++) sums[0][i][j] = add_totals(sums[0][i][j], shared.exchange[j * GROUP + other]);
    }
    barrier(CLK_LOCAL_MEM_FENCE);
  }
#endif

  global total *triangle = results + (size_t)part.number * result_stride;
  IN_REGISTERS for (int own = 0; own < OWNED; own++) {
#pragma unroll
    for (int entry = 0; entry < BLOCK * BLOCK; entry++) {
      const int i = top[own] + entry / BLOCK, j = left[own] + entry % BLOCK;
      if (item + own * GROUP < BLOCKS && i < COLUMNS && j <= i)
        triangle[TRIANGLE(i) + j] = sums[own][entry / BLOCK][entry % BLOCK];
    }
  }
}
