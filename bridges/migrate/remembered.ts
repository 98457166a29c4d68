/** The pattern of an old route may hold a part of a client's URL. */
const MAX_KEPT = 10_000;
const MAX_KEPT_LENGTH = 200;

/** The same function, which works out its result for each text only once. */
export function remembered<Result>(make: (text: string) => Result): (text: string) => Result {
  const results = new Map<string, Result>();
  return (text) => {
    const known = results.get(text);
    if (known !== undefined) return known;
    const result = make(text);
    if (results.size < MAX_KEPT && text.length < MAX_KEPT_LENGTH) results.set(text, result);
    return result;
  };
}
