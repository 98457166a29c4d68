import { dropHeaders, HeaderMap, type HeaderStore, headerLines } from "./headers.js";

/** The headers of a store at one moment, to tell later what has changed. */
export class HeaderSnapshot {
  readonly #store: HeaderStore;
  readonly #before: HeaderStore;

  constructor(store: HeaderStore) {
    this.#store = store;
    this.#before = HeaderMap.of(store);
  }

  /** The lines of each header that has changed, which are none if it is gone. Of the cookies, only the added ones. */
  changes(): [name: string, lines: string[]][] {
    const names = new Set([...this.#before.getHeaderNames(), ...this.#store.getHeaderNames()]);
    return [...names].flatMap((name) => {
      const [was, is] = [headerLines(this.#before, name), headerLines(this.#store, name)];
      if (name[0] === ":" || was.join("\n") === is.join("\n")) return [];
      return [[name, name === "set-cookie" ? is.filter((line) => !was.includes(line)) : is]];
    });
  }

  /** Gives these headers, or else all that have changed, the values that they had. */
  restore(names = this.changes().map(([name]) => name)): void {
    for (const name of names) {
      const value = this.#before.getHeader(name);
      if (value === undefined) dropHeaders(this.#store, [name]);
      else this.#store.setHeader(name, value);
    }
  }
}
