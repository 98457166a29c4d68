// A router's `param` callback, as middleware that a link can run.

/** The callback behind each such middleware, so that a review can count it as kept. */
const CALLBACKS = new WeakMap<object, { name: string; callback: object }>();

export function paramCallbackOf(middleware: object): { name: string; callback: object } | undefined {
  return CALLBACKS.get(middleware);
}

/** `adapt` makes the middleware. `bridge` names the caller, for messages. */
export function fromParamCallback<Middleware extends object>(
  bridge: string,
  callback: unknown,
  name: unknown,
  adapt: (callback: (...args: unknown[]) => unknown, name: string) => Middleware,
): Middleware {
  if (typeof name !== "string" || !/^[^\s:]+$/.test(name) || typeof callback !== "function")
    throw new TypeError(`${bridge}() takes one param callback and its name, as in ${bridge}(load, { param: "id" })`);
  const middleware = adapt(callback as (...args: unknown[]) => unknown, name);
  CALLBACKS.set(middleware, { name, callback });
  return Object.defineProperty(middleware, "name", { value: callback.name });
}

/** Whether the route has a value for the param. A name that the route lacks is a mistake, and must not skip a guard. */
export function hasParam(name: string, params: Record<string, unknown> | undefined, route: unknown): boolean {
  if (params?.[name] !== undefined) return true;
  if (typeof route === "string" && route.match(/(?<=[:*]"?)[\p{ID_Continue}$]+/gu)?.includes(name)) return false;
  throw new TypeError(`The param callback for "${name}" is not in a route that has this param`);
}
