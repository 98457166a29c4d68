import { type Handler, type OldLayer, oldRouteName } from "./layer.js";

const SOURCE_LENGTH = 70;

/** Describes the middleware of one review row, so that a person can find each and no two read alike. */
export class StopNames {
  readonly #middleware: readonly OldLayer[];
  readonly #names = new Map<Handler, string>();

  constructor(middleware: readonly OldLayer[]) {
    this.#middleware = middleware;
  }

  /** A function with a name has that, unless another has it too. Any other has its place and the start of its source. */
  describe({ handler, layer }: { handler: Handler | string; layer: OldLayer | undefined }): string {
    if (typeof handler === "string") return `param("${handler}")`;
    let name = this.#names.get(handler) ?? handler.name;
    if (this.#names.has(handler)) return name;
    const taken = [...this.#names.values()];
    if (!name || taken.includes(name)) {
      const source = String(handler).replace(/\s+/g, " ");
      const start = source.length > SOURCE_LENGTH ? `${source.slice(0, SOURCE_LENGTH - 1)}…` : source;
      name = `${name || "function"} ${layer ? this.#describePlace(handler, layer) : "of the new app"}: ${start}`;
    }
    if (taken.includes(name)) name += ` (${taken.length + 1})`;
    this.#names.set(handler, name);
    return name;
  }

  /** Middleware is counted among all that its router has under the same prefix. */
  #describePlace(handler: Handler, layer: OldLayer): string {
    if (layer.method) return `${layer.handlers.indexOf(handler) + 1} of ${oldRouteName(layer)}`;
    const prefix = layer.patterns.join();
    const beside = this.#middleware.filter(
      (one) => one.owners.at(-1) === layer.owners.at(-1) && one.patterns.join() === prefix,
    );
    return `${beside.flatMap(({ handlers }) => handlers).indexOf(handler) + 1} of use(${prefix && JSON.stringify(prefix)})`;
  }
}
