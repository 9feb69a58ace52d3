// The OpenCL C around a model's lines. A work-group serves one (spectrum, parameters) pair, a work-item one point at a
// time, so neighbouring work-items read neighbouring values.
import { indent } from "../codegen/render.js";
import type { Precision, Routine } from "../kernel.js";
import { LAYOUT } from "../packed-spectra.js";

/** A `total` is a running sum of products. In single precision it carries what rounding took from it (Dot2). */
export const ARITHMETIC: Record<Precision, string> = {
  double: `#pragma OPENCL EXTENSION cl_khr_fp64 : enable
typedef double real;
typedef double total;
#define LARGEST DBL_MAX
total add_product(total sum, real a, real b) { return fma(a, b, sum); }
total add_totals(total a, total b) { return a + b; }`,
  single: `typedef float real;
typedef float2 total;
#define LARGEST FLT_MAX
total add_totals(total a, total b) {
#pragma OPENCL FP_CONTRACT OFF
  const float sum = a.x + b.x, taken = sum - a.x;
  return (total)(sum, (a.y + b.y) + ((a.x - (sum - taken)) + (b.x - taken)));
}
total add_product(total sum, real a, real b) {
#pragma OPENCL FP_CONTRACT OFF
  const float product = a * b;
  return add_totals(sum, (total)(product, fma(a, b, -product)));
}`,
};

export const COMMON = `#define TRIANGLE(row) ((row) * ((row) + 1) / 2)
real rounded(real a) { volatile real kept = a; return kept; }
real cap(real a) { return a > LARGEST ? LARGEST : a; }`;

export interface Frame {
  resultType: "real" | "total";
  output(value: string, column: number): string;
  /** Covers points `from` to `end`. A launch with `from` above 0 adds to the results of the one before. */
  body(perPoint: string[]): string;
}

export const FRAMES: Record<Routine, Frame> = {
  curve: {
    resultType: "real",
    output: (value, column) => `result[${column} * layout[${LAYOUT.stride}] + point] = ${value};`,
    body: (perPoint) => `  for (int point = from + item; point < end; point += GROUP) {
${indent(perPoint, 2)}
  }`,
  },

  cost: {
    resultType: "total",
    output: (value) => `cost = add_product(cost, ${value}, ${value});`,
    body: (perPoint) => `  local total costs[GROUP];
  total cost = (total)(0);
  for (int point = from + item; point < end; point += GROUP) {
${indent(perPoint, 2)}
  }
  costs[item] = cost;
  for (int reach = GROUP / 2; reach > 0; reach /= 2) {
    barrier(CLK_LOCAL_MEM_FENCE);
    if (item < reach) costs[item] = add_totals(costs[item], costs[item + reach]);
  }
  if (item == 0) result[0] = from > 0 ? add_totals(result[0], costs[0]) : costs[0];`,
  },

  normal: {
    resultType: "total",
    output: (value, column) => `tile[${column} * PITCH + item] = ${value};`,
    body: (perPoint) => `  /* [J r] at TILE points. The odd pitch puts neighbouring columns in different banks. */
  local real tile[COLUMNS * PITCH];
  for (int start = from; start < end; start += TILE) {
    const int point = start + item, length = min(TILE, end - start);
    if (item < length) {
${indent(perPoint, 3)}
    }
    barrier(CLK_LOCAL_MEM_FENCE);
    /* Each work-item owns the same 2 by 2 blocks of the triangle throughout, so it needs no array and no atomics. */
    for (int block = item; block < TRIANGLE((COLUMNS + 1) / 2); block += GROUP) {
      int band = (int)sqrt(2.0f * block);
      band += TRIANGLE(band + 1) <= block;
      band -= TRIANGLE(band) > block;
      const int i = 2 * band, j = 2 * (block - TRIANGLE(band));
      const int next_i = min(i + 1, COLUMNS - 1), next_j = min(j + 1, COLUMNS - 1);
      total a = (total)(0), b = a, c = a, d = a;
      for (int k = 0; k < length; k++) {
        const real upper = tile[i * PITCH + k], lower = tile[next_i * PITCH + k];
        const real left = tile[j * PITCH + k], right = tile[next_j * PITCH + k];
        a = add_product(a, upper, left);
        b = add_product(b, upper, right);
        c = add_product(c, lower, left);
        d = add_product(d, lower, right);
      }
#define ADD(row, column, sum) result[TRIANGLE(row) + column] = start > 0 ? add_totals(result[TRIANGLE(row) + column], sum) : sum
      ADD(i, j, a);
      if (j < i) ADD(i, next_j, b);
      if (next_i > i) {
        ADD(next_i, j, c);
        ADD(next_i, next_j, d);
      }
    }
    barrier(CLK_LOCAL_MEM_FENCE);
  }`,
  },
};
