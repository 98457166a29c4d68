import type * as Api from "@opentelemetry/api";
import { missingPeer } from "../shared/frameworks.js";

/** @internal Left out of the declarations, since the package is optional. */
export function loadApi(): typeof Api {
  try {
    return require("@opentelemetry/api");
  } catch (error) {
    throw missingPeer(error, "otel", "@opentelemetry/api", "1");
  }
}
