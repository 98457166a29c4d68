// What ratpack publishes to `node:diagnostics_channel`, for tracers and error monitors. Each message has Node's `request`.
import { channel } from "node:diagnostics_channel";

export const channels = {
  /** A request has come to an app or a mounted link. */
  request: channel("ratpack:request"),
  /** It has gone under or out of a prefix. `prefix` is the patterns of all that it is under. */
  prefix: channel("ratpack:prefix"),
  /** It has entered or left a route. `route` is `req.fullRoute`, and `method` the one that it was registered for. */
  route: channel("ratpack:route"),
  /** An unexpected `error` was logged for it. */
  error: channel("ratpack:error"),
};
