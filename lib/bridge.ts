// The contract between the engine and the bridges. It is not part of the public API. Beside it, a bridge
// may use the folders that know nothing of chains. docs/architecture.md lists them, and has two whole bridges.

// To mount a link in another server, make an `Exchange` with a `BridgedEnvironment` that describes that server.
// `serveChain` runs the link's steps and writes the response; `runChain` leaves the writing to the caller.
export type { BridgedEnvironment, Home } from "./app/bridged-step.js";
// To make a link of other code, give `makeLink` a `BridgedStep`. Its `run` gets the `Chain`, which it pauses
// while that code runs. It reads the request from the `Exchange`, and may leave `RequestHooks` there.
export { type BridgedStep, isBridged } from "./app/bridged-step.js";
export { makeSettings } from "./app/options.js";
// To look into an app that is among some steps.
export { listRoutes, type RouteInfo, type RouteWithSteps } from "./app/route-list.js";
export { type AppRuntime, runtimeOf } from "./app/runtime.js";
export { channels } from "./chain/diagnostics.js";
export { DEFAULT_OPTIONS, type Params, type ScopeOptions, type Settings } from "./chain/environment.js";
export { Exchange, type RequestHooks } from "./chain/exchange.js";
export { refuseAfterResponse, unwrapContext } from "./chain/pending-response.js";
export { toSteps } from "./chain/registration.js";
export { runChain, serveChain } from "./chain/run.js";
export { sendError } from "./chain/send.js";
export type { Chain, Done, Frame, Pause, Step } from "./chain/step.js";
export type { MountedLink } from "./chain/types.js";
export { makeLink } from "./link.js";
export type { BodyReader } from "./request/body.js";
// To carry a response to or from other code.
export { errorPage } from "./response/error-page.js";
export { formatted } from "./response/format.js";
export { addTrailers, sendsHeadAtOnce, stageHead } from "./response/head.js";
export { type Format, foreignReply, Reply, statusReply } from "./response/reply.js";
export { write } from "./response/write.js";
export { isAmbiguousFor } from "./router/route-finder.js";
export { type Layer, methodFor } from "./router/router.js";

// The compiler makes each of these a getter, and V8 then looks it up anew at every use. This makes them plain fields.
module.exports = { ...module.exports };

export { writeError } from "./response/write.js";
