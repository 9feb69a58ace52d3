// Decides which columns are axes, spectra and sigma: by the options, then the headers, then the values.
import { ReadError } from "../../shared/errors.js";
import { suggestName } from "../../shared/recipe/suggestion.js";
import type { ReadOptions } from "../reader.js";
import { bareName, isResolution, type Meaning, meaningOf, RESOLUTIONS } from "./column-names.js";
import type { Survey } from "./column-values.js";
import type { Table } from "./table.js";
import {
  countsRows,
  fallsWith,
  finiteValues,
  judgeSigma,
  PATTERN_LENGTH,
  repeatsSweep,
  runsLikeAxis,
  shadowsAxis,
} from "./value-patterns.js";

export interface Roles {
  /** The column of each axis, by the name that formulas use. */
  axes: Map<string, number>;
  spectra: number[];
  /** One for each spectrum, or none. */
  sigmas: number[];
  /** The sigma columns hold their reciprocals. */
  areWeights?: boolean;
}

const AXIS_SETS = [
  ["x1", "x2", "x3"],
  ["x1", "x2"],
  ["qx", "qy", "qz"],
  ["qx", "qz"],
  ["qx", "qy"],
  ["qy", "qz"],
];
/** Reduced scattering data has up to this many columns, all but one of which are not intensities. */
const MAX_SINGLE_SPECTRUM_COLUMNS = 6;
const PICK_COLUMNS = 'Set "x" and "y" in the recipe\'s data entry to the columns to fit.';

export function assignRoles(table: Table, names: string[], survey: Survey, options: ReadOptions): Roles {
  return new RoleFinder(table, names, survey, options).find();
}

class RoleFinder {
  private readonly meanings: (Meaning | undefined)[];
  /** Without the blank columns that spreadsheets and doubled tabs leave. */
  private readonly columns: number[];
  private readonly picked: { x?: number; y?: number; sigma?: number };

  constructor(
    private readonly table: Table,
    private readonly names: string[],
    private readonly survey: Survey,
    private readonly options: ReadOptions,
  ) {
    this.meanings = names.map((name) => (name ? meaningOf(name) : undefined));
    const isSpacer = (column: number) =>
      !survey.isFilled[column] && !names[column] && table.rows.every(({ cells }) => !cells[column]);
    this.columns = [...names.keys()].filter((column) => !isSpacer(column));
    this.picked = { x: this.pick("x"), y: this.pick("y"), sigma: this.pick("sigma") };
    const picks = Object.values(this.picked).filter((column) => column !== undefined);
    if (new Set(picks).size < picks.length) throw this.fault('"x", "y" and "sigma" must be different columns.');
  }

  find(): Roles {
    const axes = this.findAxes();
    const taken = new Set([...axes.values(), this.picked.sigma]);
    const rest = this.columns.filter((column) => !taken.has(column));
    const [x] = axes.values();
    const candidates = rest.filter((column) => this.couldBeSpectrum(column, x));
    if (this.picked.y === undefined && candidates.length === 0) {
      throw this.fault("the table has no column of y values beside its x.");
    }
    if (axes.has("x") || axes.has("q")) this.checkIsOneAxis(x, candidates);
    const roles = { axes, ...(this.findWeights(rest) ?? this.separateSigma(rest, candidates)) };
    this.describe(roles);
    return roles;
  }

  private pick(key: "x" | "y" | "sigma"): number | undefined {
    const choice = this.options[key];
    if (choice === undefined || choice === false) return undefined;
    const { names } = this;
    const spellings = [(name: string) => name, (name: string) => name.toLowerCase(), bareName];
    const matches = spellings
      .map((spell) => [...names.keys()].filter((i) => names[i] && spell(names[i]) === spell(String(choice))))
      .find(({ length }) => length > 0);
    if (typeof choice === "number") {
      if (Number.isInteger(choice) && choice >= 1 && choice <= names.length) return choice - 1;
      throw this.fault(`"${key}" is column ${choice}, but the table has ${names.length} columns.`);
    }
    if (matches?.length === 1) return matches[0];
    if (matches) throw this.fault(`several columns are headed "${choice}". Set "${key}" to a column's number.`);
    const headers = names.filter(Boolean);
    const hint = headers.length > 0 ? suggestName(choice, headers) : " The table has no header; give a number from 1.";
    throw this.fault(`no column is headed "${choice}", which "${key}" asks for.${hint}`);
  }

  private findAxes(): Map<string, number> {
    const { x, y, sigma } = this.picked;
    const free = this.columns.filter((column) => column !== y && column !== sigma);
    const coordinates = free.filter((column) => this.meanings[column] === "coordinate");
    const named = (name: string) => coordinates.find((column) => bareName(this.names[column]) === name) ?? -1;
    // Apart, as in x1 y1 x2 y2, they belong to different spectra.
    const areAdjacent = coordinates.every((column, i) => column === coordinates[0] + i);
    const set = AXIS_SETS.find((names) => areAdjacent && names.every((name) => named(name) >= 0));
    if (set && x === undefined) return new Map(set.map((name) => [name, named(name)]));

    const column = x ?? free.find((column) => this.isAxis(column)) ?? free[0];
    if (column === undefined) throw this.fault("the table has no column left to be x.");
    const axes = new Map([[bareName(this.names[column]) === "q" ? "q" : "x", column]]);
    for (const name of RESOLUTIONS) {
      const found = free.find((other) => other !== column && this.meanings[other] === name);
      if (found !== undefined) axes.set(name, found);
    }
    return axes;
  }

  private isAxis(column: number): boolean {
    return this.meanings[column] === "coordinate" || this.meanings[column] === "axis";
  }

  private couldBeSpectrum(column: number, x: number): boolean {
    // Of two columns the second is y, whatever it is called.
    if (isResolution(this.meanings[column])) return false;
    if (this.columns.length === 2 && column > x && this.meanings[column] !== "coordinate") return true;
    if (column < x && countsRows(this.survey.keptColumn(column))) return false;
    if (this.meanings[column] === "sigma") return this.columns[this.columns.indexOf(column) - 1] === x;
    return this.meanings[column] !== "unused";
  }

  /** Refuses the layouts that would otherwise pass for spectra side by side. */
  private checkIsOneAxis(xColumn: number, candidates: number[]): void {
    const isXPicked = this.picked.x !== undefined;
    if (isXPicked && this.picked.y !== undefined) return;
    const x = finiteValues(this.survey.keptColumn(xColumn));
    const isWide = candidates.length > 1;
    const rival = candidates.find((column) => column !== this.picked.y && (this.isAxis(column) || column < xColumn));
    if (isWide && rival !== undefined && !(isXPicked && !this.isAxis(rival))) {
      throw this.fault(`${this.label(xColumn)} and ${this.label(rival)} could both be coordinates. ${PICK_COLUMNS}`);
    }
    if (isXPicked) return;
    if (isWide && x.length === 1) throw this.fault("the table has only one row. Is the file cut short?");
    if (repeatsSweep(x) || (isWide && !runsLikeAxis(x) && this.meanings[xColumn] !== "axis")) {
      const problem = `${this.label(xColumn)} repeats or jumps about, so it may not be the x of one spectrum.`;
      const layouts = "Spectra one below another need their position before x, and rows of spectra a line of x.";
      throw this.fault(`${problem} ${layouts} If it is x, set "x: ${xColumn + 1}" in the recipe's data entry.`);
    }
    if (!isWide || this.picked.y !== undefined) return;
    const [first, second] = candidates.slice(0, 2).map(this.survey.keptColumn);
    if (candidates.length % 2 === 1 && shadowsAxis(second, this.survey.keptColumn(xColumn))) {
      throw this.fault(`${this.label(candidates[1])} looks like the x of another spectrum. ${PICK_COLUMNS}`);
    }
    const isCounter = !this.isAxis(xColumn) && x.length >= PATTERN_LENGTH && countsRows(x);
    if (isCounter && runsLikeAxis(first) && !runsLikeAxis(second) && judgeSigma(first, second) !== "sigma") {
      throw this.fault(`${this.label(xColumn)} counts the rows, and the next looks like x. ${PICK_COLUMNS}`);
    }
  }

  /** With `weights` set, the last of three columns is never a spectrum. It is sigma only if it says so or looks it. */
  private findWeights(rest: number[]): Omit<Roles, "axes"> | undefined {
    const [y, last] = rest;
    if (
      !this.options.weights ||
      this.options.sigma !== undefined ||
      rest.length !== 2 ||
      this.meanings[last] === "sigma"
    )
      return undefined;
    const [values, third] = [y, last].map(this.survey.keptColumn);
    const isSigma =
      !/^w(eights?)?$/.test(bareName(this.names[last])) &&
      !fallsWith(values, third) &&
      judgeSigma(values, third) === "sigma";
    if (!isSigma) return { spectra: [y], sigmas: [last], areWeights: true };
    this.table.warnings.add(
      `Column ${last + 1} looks like standard deviations, so it is taken as sigma and not as weights.`,
    );
    return { spectra: [y], sigmas: [last] };
  }

  private separateSigma(rest: number[], candidates: number[]): Pick<Roles, "spectra" | "sigmas"> {
    const { y, sigma } = this.picked;
    const spectra = y === undefined ? candidates : [y];
    if (sigma !== undefined) {
      if (spectra.length === 1) return { spectra, sigmas: [sigma] };
      throw this.fault(`"sigma" is one column, but ${spectra.length} could be y. Set "y" too.`);
    }
    const named = rest.filter(
      (column) => this.meanings[column] === "sigma" && !candidates.includes(column) && column !== y,
    );
    if (named.length === 0) return this.judgeByValues(spectra, candidates);
    if (this.options.sigma === false) return { spectra, sigmas: [] };
    if (candidates.length === 1 && named.length === 1) return { spectra, sigmas: named };
    const following = spectra.map((column) => column + 1);
    const isPaired = following.every((column) => named.includes(column));
    if (isPaired && (y !== undefined || named.length === spectra.length)) return { spectra, sigmas: following };
    const problem = `it is not clear to which spectrum ${this.label(named[0])} belongs.`;
    throw this.fault(`${problem} Set "y" and "sigma" in the recipe's data entry, or "sigma: false".`);
  }

  private judgeByValues(spectra: number[], candidates: number[]): Pick<Roles, "spectra" | "sigmas"> {
    const allSpectra = { spectra, sigmas: [] };
    const [y, next] = candidates;
    const couldHoldSigma = candidates.length >= 2 && this.columns.length <= MAX_SINGLE_SPECTRUM_COLUMNS;
    if (!couldHoldSigma || spectra[0] !== y || this.areNamedAlike(y, next)) return allSpectra;
    const verdict = judgeSigma(this.survey.keptColumn(y), this.survey.keptColumn(next));
    const isLoneAndUnnamed = candidates.length === 2 && !this.names[next];

    if (verdict === "sigma" && isLoneAndUnnamed) {
      if (this.options.sigma === false) return { spectra: [y], sigmas: [] };
      const otherwise = `If it is not, set "sigma: false"; "y: ${next + 1}" fits it as a spectrum.`;
      this.table.warnings.add(
        `Column ${next + 1} has no header, and its values look like standard deviations. ${otherwise}`,
      );
      return { spectra: [y], sigmas: [next] };
    }
    if (this.options.sigma === false || this.picked.y !== undefined) return allSpectra;
    if (verdict === "spectrum" || (verdict === "unclear" && !isLoneAndUnnamed)) {
      if (isLoneAndUnnamed) {
        this.table.warnings.add(
          `Column ${next + 1} does not look like standard deviations. If it is, set "sigma: ${next + 1}".`,
        );
      }
      return allSpectra;
    }
    const settings = `set "y: ${y + 1}" and "sigma: ${next + 1}", or "sigma: false" to fit every column`;
    throw this.fault(`${this.label(next)} could be sigma or another spectrum. In the recipe's data entry ${settings}.`);
  }

  /** Headers such as A and B, y1 and y2, or 10 K and 20 K mark a series. */
  private areNamedAlike(one: number, other: number): boolean {
    if (!this.names[one] || !this.names[other]) return false;
    const [a, b] = [one, other].map((column) => bareName(this.names[column]).replace(/\d/g, ""));
    return a.length === b.length && a.slice(0, -1) === b.slice(0, -1);
  }

  private describe({ axes, spectra, sigmas, areWeights }: Roles): void {
    const parts = [...axes].map(([name, column]) => `${name} is ${this.label(column)}`);
    if (spectra.length === 1) parts.push(`y is ${this.label(spectra[0])}`);
    else parts.push(`${spectra.length} columns from ${this.label(spectra[0])} on are spectra`);
    if (sigmas.length === 1) parts.push(`${areWeights ? "the weight" : "sigma"} is ${this.label(sigmas[0])}`);
    if (sigmas.length > 1) parts.push("each is followed by its sigma");
    this.table.notes.add(`${parts.join("; ")}.`);

    const used = new Set([...axes.values(), ...spectra, ...sigmas]);
    const unused = this.columns.filter((column) => !used.has(column));
    const listed =
      unused.length > 4 ? `${unused.length} columns` : unused.map((column) => this.label(column)).join(", ");
    // What is left out because the recipe picks its columns is no surprise.
    if (unused.length > 0) this.table[this.picked.y === undefined ? "warnings" : "notes"].add(`Not used: ${listed}.`);
  }

  private label(column: number): string {
    return `column ${column + 1}${this.names[column] ? ` ("${this.names[column]}")` : ""}`;
  }

  private fault(problem: string): ReadError {
    return new ReadError(this.table.file, `table from line ${this.table.firstLine}`, problem);
  }
}
