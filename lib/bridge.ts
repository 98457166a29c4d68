// The contract between the engine and the bridges. It is not part of the public API. A bridge may also import the
// folders that do not depend on the chain. docs/architecture.md lists them, and shows two complete bridges.

// To mount a link in another server, make an `Exchange` with a `BridgedEnvironment` that describes that server.
// `serveChain` runs the link's steps and writes the response; `runChain` leaves the writing to the caller.
export type { BridgedEnvironment, Home } from "./core/app/bridged-step.js";
// To make a link from another framework's code, pass a `BridgedStep` to `makeLink`. Its `run` is called with the
// `Chain`, which it pauses while that code runs. It reads the request from the `Exchange`, and may add `RequestHooks`
// to it.
export { type BridgedStep, isBridged } from "./core/app/bridged-step.js";
export { makeSettings } from "./core/app/options.js";
// To inspect an app that is one of a list of steps.
export { listRoutes, type RouteInfo, type RouteWithSteps } from "./core/app/route-list.js";
export { type AppRuntime, runtimeOf } from "./core/app/runtime.js";
export { DEFAULT_OPTIONS, type Params, type ScopeOptions, type Settings } from "./core/chain/environment.js";
export { channels, Exchange, type RequestHooks, type Responder } from "./core/chain/exchange.js";
export { refuseAfterResponse, unwrapContext } from "./core/chain/pending-response.js";
export { toSteps } from "./core/chain/registration.js";
export { runChain, sendError, serveChain } from "./core/chain/run.js";
export type { Chain, Done, Frame, Pause, Step } from "./core/chain/step.js";
export type { MountedLink } from "./core/chain/types.js";
export { isAmbiguousFor } from "./core/router/route-finder.js";
export { type Layer, methodFor } from "./core/router/router.js";
export type { BodyReader } from "./http/request/body.js";
// To carry a response to or from other code.
export { errorPage, formatted } from "./http/response/format.js";
export { type Format, foreignReply, Reply, statusReply } from "./http/response/reply.js";
export { addTrailers, sendsHeadAtOnce, stageHead, write, writeError } from "./http/response/write.js";
export { makeLink } from "./link.js";

// TypeScript compiles each re-export to a getter, which V8 calls at every use. This turns them into plain properties.
module.exports = { ...module.exports };
