// All that the bridges know of the engine. It is not part of the public API.
//
// A bridge makes a `Step`, which pauses a `Walk` while foreign code runs and then lets it go on. To
// mount a link, a bridge starts a walk of its own, on an `Exchange` that has a `Host`.

export { settingsOf } from "./app/options.js";
export { type AppStep, type Site, siteOf } from "./app/site.js";
export { type Companion, Exchange, type Host, type Params, type Settings } from "./chain/exchange.js";
export { linkOf } from "./chain/link.js";
export { isThenable } from "./chain/outcome.js";
export { stepsOf } from "./chain/steps.js";
export { type Guest, type Prototypes, type Step, Walk } from "./chain/walk.js";
export { bindEvents } from "./http/bind-events.js";
export { allowsBody, isWhole, kindOf, payloadOf } from "./http/body.js";
export type { Client } from "./http/client.js";
export { ignore, isClosed, onClosed } from "./http/closing.js";
export * as reading from "./http/collect.js";
export { copyHeaders, dropHeaders, type HeaderStore, HOP_BY_HOP, linesOf, newStore } from "./http/headers.js";
export { asError } from "./http/http-error.js";
export { InMemory } from "./http/in-memory.js";
export { inflate } from "./http/inflate.js";
export { messageClasses } from "./http/message-classes.js";
export { pathOf, queryOf } from "./http/target.js";
export { BODY_HEADERS } from "./response/body-headers.js";
export { errorPage, headersOf, isUnexpected } from "./response/error-page.js";
export { addTrailers, isAwaitedEarly, setStatus, stageHead, storeHeadArguments } from "./response/head.js";
export { foreignReply, Reply } from "./response/reply.js";
export { write } from "./response/write.js";
export { ALL, answers, type Route } from "./router/router.js";
