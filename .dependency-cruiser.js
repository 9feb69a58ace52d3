// The import rules of docs/architecture.md: each folder, and the folders that it may import.
const CORE = ["shared", "formats", "kernels", "models", "solvers", "engine", "analysis"];
const MAY_IMPORT = {
  shared: [],
  formats: ["shared"],
  kernels: ["shared"],
  models: ["kernels", "shared"],
  solvers: ["kernels", "shared"],
  engine: ["kernels", "models", "solvers", "shared"],
  analysis: ["shared"],
  report: CORE,
  activities: [...CORE, "report"],
  workflows: ["shared", "activities"],
  workers: [...CORE, "report", "activities", "workflows"],
  library: [...CORE, "report", "activities", "workflows", "workers"],
  cli: [...CORE, "report", "activities", "workflows", "workers", "library"],
};
const PRODUCT = `^(${Object.keys(MAY_IMPORT).join("|")})/|^index\\.ts$`;
const PURE_SHARED = "^shared/(protocol/|errors\\.ts$|spectra\\.ts$)";

const rules = [
  ...Object.entries(MAY_IMPORT).map(([folder, allowed]) => ({
    name: `${folder}-imports`,
    comment: `${folder}/ may import ${allowed.join(", ") || "nothing of ours"}.`,
    from: { path: `^${folder}/` },
    to: {
      dependencyTypes: ["local"],
      pathNot: [`^(${[folder, ...allowed].join("|")})/`, "^package\\.json$"],
    },
  })),
  {
    name: "workflows-do-no-io",
    comment: "A workflow must replay the same way each time, so all else that it imports is types.",
    from: { path: "^workflows/" },
    to: {
      pathNot: ["^workflows/", PURE_SHARED, "^node_modules/@temporalio/workflow/"],
      dependencyTypesNot: ["type-only"],
    },
  },
  {
    name: "pure-shared-stays-pure",
    from: { path: PURE_SHARED },
    to: { pathNot: PURE_SHARED, dependencyTypesNot: ["type-only"] },
  },
  {
    name: "no-input-or-output",
    comment: "The engine and the analysis know no store or file.",
    from: { path: "^(engine|analysis|solvers)/" },
    to: { path: "^shared/storage/|^(node:)?(fs|fs/promises|path|os|child_process|https?|net)$" },
  },
  {
    name: "only-errors-and-spectra-lie-loose",
    from: {},
    to: { path: "^shared/[^/]+$", pathNot: "^shared/(errors|spectra)\\.ts$" },
  },
  { name: "index-exports-the-library", from: { path: "^index\\.ts$" }, to: { pathNot: "^(library|shared)/" } },
  { name: "no-cycles", from: {}, to: { circular: true } },
  // An import of ours that is not resolved would slip past all the rules above.
  { name: "no-unresolved-imports", from: { path: PRODUCT }, to: { couldNotResolve: true, path: "^\\." } },
  {
    name: "no-undeclared-packages",
    comment: "Users get only what package.json lists under dependencies.",
    from: { path: PRODUCT },
    to: { dependencyTypes: ["npm-dev", "npm-no-pkg"], pathNot: "^node_modules/@types/" },
  },
];

export default {
  forbidden: rules.map((rule) => ({ severity: "error", ...rule })),
  options: {
    doNotFollow: { path: "node_modules" },
    exclude: { path: "^(dist|out|\\.tools)/" },
    tsPreCompilationDeps: true,
    enhancedResolveOptions: { exportsFields: ["exports"], conditionNames: ["import", "node", "default"] },
  },
};
