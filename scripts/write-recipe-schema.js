// Run by `npm run schema` after a change to shared/recipe/.
import { writeFileSync } from "node:fs";
import { recipeJsonSchema } from "../dist/shared/recipe/recipe-json-schema.js";

writeFileSync(new URL("../recipe.schema.json", import.meta.url), `${JSON.stringify(recipeJsonSchema(), null, 2)}\n`);
