/** A name is looked up in several maps for each request, and one that is joined anew has to be hashed anew. */
const NAMES = new Map<string, Map<string, string>>();

/** The pattern of an old route may hold a part of a client's URL. */
const MAX_KEPT = 10_000;
const MAX_KEPT_LENGTH = 200;

/** Such as `GET /users/:id`. */
export function joinName(method: string, pattern: string): string {
  const known = NAMES.get(pattern)?.get(method);
  if (known !== undefined) return known;
  const name = `${method} ${pattern}`;
  if (NAMES.size < MAX_KEPT && name.length < MAX_KEPT_LENGTH)
    NAMES.set(pattern, (NAMES.get(pattern) ?? new Map()).set(method, name));
  return name;
}
