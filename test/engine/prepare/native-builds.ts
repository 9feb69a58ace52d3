import { hasClang } from "../../machine.js";

const WARNINGS = "-Wall -Wextra -Werror -Wno-unused-function";

/** Environments that build a native library for each width of vector. */
export const BUILDS = [
  { name: "this processor", FITMILL_CFLAGS: `${process.arch === "x64" ? "-march=native" : ""} ${WARNINGS}` },
  { name: "two lanes", FITMILL_CFLAGS: WARNINGS },
  ...(hasClang && process.arch === "x64"
    ? [
        {
          name: "Clang, at most four lanes",
          FITMILL_CC: "clang",
          FITMILL_CFLAGS: `-march=native -mno-avx512f ${WARNINGS}`,
        },
      ]
    : []),
];
