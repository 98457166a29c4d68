// What is compared with what. `floor` is the ratio that must be reached, `header` one that both
// servers must send, and `ownHeader` one that ours must. A pair that lies close to its floor has more `starts`.
const EXPRESS = "ratpack with Express middleware";

const ITSELF = "Express with the middleware";
const HELMET = "x-frame-options";

const labelOf = ({ ours, post, warmUp, connections }) =>
  [ours, post && "JSON POST", warmUp && `after ${warmUp} seconds`, connections && "one request at a time"]
    .filter(Boolean)
    .join(", ");

export const pairs = [
  { ours: "a whole Express app, served by ratpack", theirs: ITSELF, floor: 2.7, header: HELMET },
  { ours: "a whole Express app, served by ratpack", theirs: ITSELF, header: HELMET, connections: 1 },
  {
    ours: "a whole Express app, behind an around link",
    theirs: ITSELF,
    floor: 2.3,
    header: HELMET,
    ownHeader: "x-served-by",
  },
  {
    ours: "a Koa link, Express middleware and a native route",
    theirs: ITSELF,
    floor: 2.8,
    header: HELMET,
    ownHeader: "x-response-time",
  },
  { ours: "ratpack", theirs: "Fastify", floor: 1 },
  { ours: "ratpack", theirs: "Fastify", connections: 1 },
  { ours: "ratpack", theirs: "node:http, no router" },
  { ours: "ratpack", theirs: "Hono" },
  { ours: "ratpack", theirs: "h3" },
  { ours: "ratpack", theirs: "Fastify", floor: 1, post: true },
  { ours: "ratpack, five async links", theirs: "Fastify, five async hooks", floor: 1 },
  { ours: "ratpack, 2,000 routes", theirs: "ratpack", floor: 0.95 },
  { ours: EXPRESS, theirs: ITSELF, floor: 3.3, header: HELMET },
  { ours: EXPRESS, theirs: ITSELF, header: HELMET, connections: 1 },
  { ours: EXPRESS, theirs: "Fastify with @fastify/middie", header: HELMET },
  { ours: EXPRESS, theirs: "Fastify with @fastify/express", header: HELMET },
  { ours: "ratpack with Koa middleware", theirs: "Koa with the middleware", floor: 1.1, header: "x-response-time" },
  { ours: "ratpack mounted in Express", theirs: "Express", floor: 1.05 },
  { ours: "ratpack mounted in Koa", theirs: "Koa", floor: 1 },
  { ours: "an unmoved Koa route behind a migration", theirs: "Koa", floor: 0.92, starts: 7 },
  { ours: "a route in Koa, 100 shadows a second", theirs: "Koa", floor: 0.65, shadows: true, starts: 7 },
  { ours: "a route in Koa, 100 shadows a second", theirs: "Koa", shadows: true, warmUp: 40 },
  { ours: "a route in Express, 100 shadows a second", theirs: "Express", floor: 0.95, shadows: true },
  {
    ours: "an around link on a native route",
    theirs: "Fastify with an async onSend",
    floor: 0.95,
    header: "x-served-by",
  },
  { ours: "app.fetch", theirs: "Hono's fetch", floor: 0.55 },
  {
    ours: "cors through fromExpress, on HTTP/2",
    theirs: "Fastify with middie and cors, on HTTP/2",
    floor: 0.45,
    header: "access-control-allow-origin",
    http2: true,
  },
].map((pair) => ({ ...pair, label: labelOf(pair) }));

/** For the cost of one shadow: a host that shadows every request, against one that shadows none. */
export const shadowPairs = ["Express", "Koa"].map((host) => ({
  host,
  ours: `${host}, every request shadowed`,
  theirs: `${host}, the route off`,
  shadows: true,
}));
