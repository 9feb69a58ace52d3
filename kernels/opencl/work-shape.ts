import { InputError } from "../../shared/errors.js";
import type { Statement } from "../codegen/schedule.js";
import { type Precision, triangle } from "../kernel.js";

export interface DeviceLimits {
  largestGroup: number;
  localMemory: number;
  hasDouble: boolean;
}

/** How a model's points are shared among work-items. cl/parts.cl and the frames beside it explain each. */
export interface WorkShape {
  group: number;
  team: number;
  part: number;
  /** Absent if each work-item keeps the whole triangle of sums. */
  tile?: number;
}

/** It bounds the memory for the parts' sums, and the length of the loop that adds them up. */
export const MOST_PARTS = 1024;
/** Blocks of 4 by 4 take two multiply-adds for each read of local memory, and 32 registers. */
export const BLOCK = 4;
/** One wavefront of AMD's, two warps of NVIDIA's. */
const USUAL_GROUP = 64;
const WIDEST_GROUP = 256;
/** Eight doubles are 64 bytes, so a team reads whole lines of the cache. */
const SMALL_TEAM = 8;
/** A triangle of 9 columns takes 90 registers. An expensive model needs most of the 255 itself, and 5 columns take 30. */
const PRIVATE_COLUMNS = { cheap: 9, expensive: 5 };
/** Small teams hold their pair's hoisted values in vector registers, where a whole group shares one copy. */
const MOST_HOISTED_IN_SMALL_TEAMS = 32;
/** Over this many points an item's share of the adding up is a few percent of its work. */
const MOST_POINTS_AN_ITEM = 32;
/** A model of more operations a point is expensive, and its work-items take fewer points in proportion. */
const CHEAP_OPERATIONS = 1024;
/** Some drivers keep a little local memory for themselves. */
const RESERVED_LOCAL_BYTES = 256;

/** Infinite if the number is not known before the kernel runs. */
export function operationsOf(statements: readonly Statement[]): number {
  return statements.reduce((sum, statement) => {
    if (statement.kind !== "loop") return sum + (statement.node.op === "external" ? Infinity : 1);
    return sum + (statement.loop.limit ? Infinity : statement.loop.count * operationsOf(statement.body));
  }, 0);
}

export function powerOfTwoWithin(limit: number): number {
  return 2 ** Math.floor(Math.log2(limit));
}

export function chooseShape(
  { columns, operations, hoisted }: { columns: number; operations: number; hoisted: number },
  precision: Precision,
  { largestGroup, localMemory }: DeviceLimits,
): WorkShape {
  const isCheap = operations <= CHEAP_OPERATIONS;
  const pointsAnItem = Math.max(1, Math.floor(MOST_POINTS_AN_ITEM * Math.min(1, CHEAP_OPERATIONS / operations)));
  if (columns <= PRIVATE_COLUMNS[isCheap ? "cheap" : "expensive"]) {
    const group = powerOfTwoWithin(Math.min(USUAL_GROUP, largestGroup));
    const team = isCheap && hoisted <= MOST_HOISTED_IN_SMALL_TEAMS ? Math.min(SMALL_TEAM, group) : group;
    return { group, team, part: team * pointsAnItem };
  }
  const bands = Math.ceil(columns / BLOCK);
  const oneBlockEach = 2 ** Math.ceil(Math.log2(triangle(bands)));
  const group = powerOfTwoWithin(Math.min(Math.max(USUAL_GROUP, oneBlockEach), WIDEST_GROUP, largestGroup));
  const rowBytes = bands * BLOCK * (precision === "single" ? 4 : 8);
  const room = Math.floor((localMemory - RESERVED_LOCAL_BYTES) / rowBytes) - 1;
  if (room < 1) throw new InputError(`${columns - 1} free parameters are too many for this device's local memory.`);
  // A quarter of the group's rows at a time leaves registers, and not local memory, to limit the waves.
  return {
    group,
    team: group,
    part: group * pointsAnItem,
    tile: powerOfTwoWithin(Math.min(Math.ceil(group / 4), room)),
  };
}

/** The most parts that a spectrum of up to this many points has. */
export function partsOf({ part }: WorkShape, points: number): number {
  return Math.max(1, Math.min(MOST_PARTS, Math.ceil(points / part)));
}
