import type Koa from "koa";
import { missingPeer } from "../shared/missing-peer.js";
import type { composeKoa } from "./compose.js";

/** Only Koa 3 has `compose`. */
export type KoaApp = Koa & { compose?: typeof composeKoa };

let standard: KoaApp | undefined;

/** The app of middleware that names none, where the home app is not Koa's. */
export function defaultApp(): KoaApp {
  standard ??= new (loadKoa())();
  return standard;
}

function loadKoa(): typeof Koa {
  try {
    return require("koa");
  } catch (error) {
    throw missingPeer(error, "koa", "koa", "2 or 3");
  }
}

export function isDefaultApp(app: KoaApp): boolean {
  return app === standard;
}

export function isKoaApp(value: unknown): value is KoaApp {
  return typeof value === "object" && value !== null && "createContext" in value && "middleware" in value;
}

export function isKoa2(app: KoaApp): boolean {
  return app.compose === undefined;
}
