import { remembered } from "./remembered.js";

/** A name is looked up in several maps for each request, and one that is joined anew has to be hashed anew. */
const namesWith = remembered((method) => remembered((pattern) => `${method} ${pattern}`));

/** Such as `GET /users/:id`. */
export function joinName(method: string, pattern: string): string {
  return namesWith(method)(pattern);
}
