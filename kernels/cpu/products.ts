import { cText } from "../c-text.js";

/** products.c for one vector type. It defines `add_products`, after the `prefix`. */
export function productsSource(vector: "vec" | "fvec", columns: "COLUMNS" | "FREE", prefix: "" | "f_"): string {
  return `#define TILE_VECTOR ${vector}
#define PRODUCT_COLUMNS ${columns}
#define NAMED(name) ${prefix && `${prefix}##`}name
${cText("cpu/products.c")}`;
}
