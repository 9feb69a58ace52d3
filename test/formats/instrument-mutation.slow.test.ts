import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, it } from "vitest";
import { hasReferenceData, referenceData } from "../reference-data.js";
import { mutations } from "./mutations.js";

const load = (name) => readFileSync(referenceData("spectra/files", name));

describe.skipIf(!hasReferenceData)("a damaged instrument file gives spectra or a ReadError", () => {
  it.each([
    ["mos2_raman.spc", 300],
    ["map_11x11.spc", 200],
    ["tannic_acid.jdx", 100],
    ["ir_br_1.dx", 100],
    ["witec_single_si.txt", 100],
    ["witec_map_5x5.txt", 50],
    ["bwtek_decimal_comma.txt", 50],
    ["soddyite.rruff", 50],
    ["lab6_fit2d.chi", 50],
    ["renishaw_map_chondro_2rows.txt", 20],
    ["stxm_stack_diamond.nxs", 20],
  ])("%s", (name, runs) => mutations(load(name), runs), 120_000);

  it.each([
    ["ISIS_83404.TXT", 100],
    ["jan08002.ABS", 100],
    ["sam14_cor.ABS", 100],
    ["Anton-Paar.pdh", 50],
    ["Ludox_silica.xml", 50],
    ["33837rear_1D_1.75_16.5_NXcanSAS_v3.h5", 20],
  ])("%s", (name, runs) => mutations(readFileSync(referenceData("sas/files", name)), runs), 120_000);

  it("gzip", () => mutations(gzipSync(load("witec_single_si.txt")), 100));
});
