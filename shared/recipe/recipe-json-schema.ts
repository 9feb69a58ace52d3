import * as z from "zod";
import { writtenRecipeSchema } from "./recipe.js";

/** The content of recipe.schema.json, in the draft that editors support best. */
export function recipeJsonSchema(): object {
  const schema = z.toJSONSchema(writtenRecipeSchema, {
    target: "draft-7",
    io: "input",
    override({ jsonSchema }) {
      // JSON cannot spell infinity, and editors take YAML's .inf for a number anyway.
      if (jsonSchema.anyOf)
        jsonSchema.anyOf = jsonSchema.anyOf.filter((form) => Math.abs(Number(form.const)) !== Infinity);
    },
  });
  return { title: "fitmill recipe", ...schema };
}
