import { writeFileSync } from "node:fs";
import { modelReference } from "./model-reference.js";

// This file runs from dist/scripts.
writeFileSync(new URL("../../docs/model-reference.md", import.meta.url), modelReference());
