/**
 * Part of every stored fit's key, so that a resumed or nightly run never mixes the rows of two engines. Raise it with any
 * change that can alter a fit's numbers or columns; test/engine/version.test.ts fails until you do.
 */
export const ENGINE_VERSION = 4;
