/** One of the symbols under which Node keeps the private fields of an object. */
export function privateSymbol(object: object, description: string): symbol | undefined {
  return Object.getOwnPropertySymbols(object).find((symbol) => symbol.description === description);
}
