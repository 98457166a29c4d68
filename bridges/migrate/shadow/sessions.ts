// A shadow runs after its request is over, when the user may have signed out. So it must not write to the session's store.
import type { IncomingMessage } from "node:http";

type Fields = Record<string | symbol, unknown>;

/** Keeps the sessions of a copy from being stored, also one that middleware loads later. `giveUp` skips the shadow. */
export function protectSessions(req: IncomingMessage, contexts: readonly object[], giveUp: () => never): void {
  const protect = (session: unknown): unknown => {
    for (const ctx of contexts) protectStores(ctx as Fields);
    if (typeof session !== "object" || session === null) return session;
    const replace = (name: string, value: object): unknown =>
      typeof (session as Fields)[name] === "function" &&
      Reflect.defineProperty(session, name, { value, writable: true, configurable: true });
    for (const name of ["save", "manuallyCommit"]) replace(name, succeed);
    for (const name of ["destroy", "regenerate"]) replace(name, giveUp);
    return session;
  };
  for (const owner of [req, ...contexts]) if ("session" in owner) changeOnRead(owner, "session", protect);
  // Session middleware that runs on the copy saves through this.
  let store = readOnly(Reflect.get(req, "sessionStore"));
  const set = (given: unknown): void => {
    store = readOnly(given);
  };
  Object.defineProperty(req, "sessionStore", { configurable: true, get: () => store, set });
}

/** A session on Koa's context is loaded by a getter, which must not run before the route asks for it. */
function changeOnRead(owner: object, name: string, change: (value: unknown) => unknown): void {
  if (Object.hasOwn(owner, name)) return void change(Reflect.get(owner, name));
  const prototype = Object.getPrototypeOf(owner);
  Object.defineProperty(owner, name, {
    configurable: true,
    get: () => change(Reflect.get(prototype, name, owner)),
    set: (value) => Reflect.set(prototype, name, value, owner) && change(undefined),
  });
}

/** Koa middleware keeps what saves a session on the context, under a symbol, and saves by itself in the end. */
function protectStores(ctx: Fields): void {
  for (const key of Object.getOwnPropertySymbols(ctx)) {
    const keeper = ctx[key] as { store?: Fields } | null | undefined;
    if (typeof keeper?.store?.set === "function" && keeper.store.set !== succeed)
      keeper.store = readOnly(keeper.store) as Fields;
  }
}

function readOnly(store: unknown): unknown {
  if (typeof store !== "object" || store === null) return store;
  return new Proxy(store as Fields, {
    get(target, key) {
      if (["set", "touch", "destroy", "clear"].includes(key as string)) return succeed;
      const value = target[key];
      return typeof value === "function" && key !== "regenerate" ? value.bind(target) : value;
    },
  });
}

/** Stands in for a write, whether its caller passes a callback or awaits it. */
async function succeed(...args: unknown[]): Promise<void> {
  const callback = args.at(-1);
  if (typeof callback === "function") callback();
}
