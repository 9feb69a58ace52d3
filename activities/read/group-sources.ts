import { InputError } from "../../shared/errors.js";
import { contentId } from "../../shared/numerics/digest.js";
import type { Recipe } from "../../shared/recipe/recipe.js";
import { sourceKey } from "../../shared/storage/run/catalogue.js";
import { type FoundSource, NO_MATCH } from "./find-sources.js";

/**
 * One source for the n-th files of all data sets; a data set of one file goes with each. Pairing files, and not a
 * running count of spectra, keeps an unreadable file from shifting the partners of those after it.
 */
export function groupSources(files: FoundSource[], datasets: NonNullable<Recipe["datasets"]>): FoundSource[] {
  const unmatched = files.filter(({ error }) => error?.includes(NO_MATCH));
  if (unmatched.length > 0) throw new InputError(unmatched.map(({ error }) => error).join("\n"));
  const names = Object.keys(datasets);
  const lists = names.map((name) => files.filter(({ options }) => options.member_of === name));
  const count = Math.max(...lists.map(({ length }) => length));
  if (lists.some(({ length }) => length !== count && length !== 1)) {
    const counts = names.map((name, at) => `${name} has ${lists[at].length}`).join(", ");
    throw new InputError(`The data sets' files are paired in order, so each needs the same number, or one: ${counts}.`);
  }
  return Array.from({ length: count }, (_, order) => {
    const found = lists.map((list) => list[order] ?? list[0]);
    const members = found.map(({ stat: _stat, error: _error, ...source }, at) => ({
      ...source,
      index: datasets[names[at]].index,
      partners: lists[at].length > 1 ? undefined : count,
    }));
    const identity = members.map((member) => [sourceKey(member), member.index, member.partners && count > 1]);
    return {
      name: [...new Set(members.map(({ name }) => name))].join(" + "),
      location: `group ${contentId(JSON.stringify(identity))}`,
      baseDir: members[0].baseDir,
      options: {},
      order,
      members,
      error: found.find(({ error }) => error)?.error,
    };
  });
}
