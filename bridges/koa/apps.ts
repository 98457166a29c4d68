import type Koa from "koa";
import { loadPeer } from "../shared/peer.js";
import type { inOrder } from "./in-order.js";

/** Only Koa 3 has `compose`. */
export type KoaApp = Koa & { compose?: typeof inOrder };

let standard: KoaApp | undefined;

/** The app of middleware that names none and has no Koa host. */
export function defaultApp(): KoaApp {
  standard ??= new (loadPeer<typeof Koa>("koa", "2 or 3", () => require("koa")))();
  return standard;
}

export function isDefaultApp(app: KoaApp): boolean {
  return app === standard;
}

export function isKoaApp(value: unknown): value is KoaApp {
  return typeof value === "object" && value !== null && "createContext" in value && "middleware" in value;
}
