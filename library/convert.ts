import { Document, isMap, visit } from "yaml";
import { InputError } from "../shared/errors.js";
import { loadRecipe, withRecipe } from "./load-recipe.js";

/** A fitspy model as the text of a recipe that does the same. */
export async function convert(model: string): Promise<string> {
  const { converted } = await loadRecipe(model);
  if (!converted) throw new InputError(`${model} is not a fitspy model.`);
  await withRecipe(model, async () => {});
  const document = new Document(converted);
  // A parameter or a list on each line, as one would write it.
  visit(document, {
    Collection(_, node, ancestors) {
      node.flow = !isMap(node) || ancestors.filter(isMap).length >= 3;
    },
  });
  return `# Converted from a fitspy model. Name the files to fit under data, or after the recipe.\n${document.toString({ lineWidth: 0, flowCollectionPadding: false })}`;
}
