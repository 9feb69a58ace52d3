import { InputError } from "../../shared/errors.js";
import type { ExternalFunction } from "../graph/external.js";
import type { Graph } from "../graph/graph.js";
import type { Precision } from "../kernel.js";
import { slopeSource, smallestStep } from "./differences.js";

type Target = "cpu" | "opencl";

function nativeOf(
  { file, native }: ExternalFunction,
  target: Target,
  precision: Precision,
): Required<ExternalFunction>["native"] {
  if (!native)
    throw new InputError(`${file} is not C, so it runs only in JavaScript. Use --device auto, or write it in C.`);
  if (target === "opencl" && !native.code.allowsOpenCl) {
    throw new InputError(`${file} says that it is not for OpenCL. Use --device cpu.`);
  }
  if (precision === "single" && !native.code.allowsSingle) {
    throw new InputError(`${file} says that it needs double precision. Set fit.precision to double.`);
  }
  return native;
}

/** The C that opens a program: the models' own, then `scalar_external0`… for each use, taking its inputs as arguments. */
export function externalSources({ externals }: Graph, target: Target, precision: Precision): string[] {
  if (externals.length === 0) return [];
  const [real, suffix] = precision === "single" ? ["float", "f"] : ["double", ""];
  const natives = externals.map(({ fn }) => nativeOf(fn, target, precision));
  const codes = [...new Set(natives.map(({ code }) => code))];
  const slopes = new Set<string>();
  const uses = externals.map(({ fn, arity, along }, number) => {
    const { symbol } = natives[number];
    const names = Array.from({ length: arity }, (_, position) => `a${position}`);
    let call = `${symbol}(inputs)`;
    if (along !== undefined) {
      slopes.add(slopeSource(`slope_of_${symbol}`, symbol, precision));
      call = `slope_of_${symbol}(inputs, ${along}, ${smallestStep(fn, along, precision).toExponential()}${suffix})`;
    }
    return `static ${real} scalar_external${number}(${names.map((name) => `${real} ${name}`).join(", ")}) {
  ${real} inputs[] = {${names.join(", ")}};
  return ${call};
}`;
  });
  const fp64 = precision === "double" ? "#pragma OPENCL EXTENSION cl_khr_fp64 : enable" : "";
  return [
    target === "cpu" ? "#include <math.h>" : fp64,
    ...new Set(codes.map((code) => code.text(target, precision))),
    '#line 1 "kernel"',
    ...slopes,
    ...uses,
  ];
}
