import { cText } from "../c-text.js";

/** products.c for one vector type. It defines `add_products`, after the `prefix`. */
export function productsSource(vector: "vec" | "fvec", prefix: "" | "f_"): string {
  return `#define TILE_VECTOR ${vector}
#define NAMED(name) ${prefix && `${prefix}##`}name
${cText("cpu/products.c")}`;
}
