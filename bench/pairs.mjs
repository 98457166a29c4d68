// What is compared with what. `floor` has the ratio of rates that must be reached, for each version of Node. A
// `bounded` pair must also keep within BOUNDS. `header` is one that both servers must send, and `ownHeader` one
// that ours must.
import { features } from "./features.mjs";
import { products } from "./products.mjs";

/** The most that p99 and resident memory may be, as multiples of the other side's. */
export const BOUNDS = { 24: { p99: 1.5, rss: 1.25 } };

/** The floors of each host's products, taken together. */
export const PRODUCT_FLOORS = {
  express: { median: { 24: 1.15, 20: 2 }, lowest: { 24: 1, 20: 1.3 } },
  koa: { median: {}, lowest: { 24: 0.98, 20: 0.98 } },
};

const EXPRESS = "ratpack with Express middleware";
const ITSELF = "Express with the middleware";
const HELMET = "x-frame-options";

const labelOf = ({ ours, post, warmUp, connections }) =>
  [ours, post && "JSON POST", warmUp && `after ${warmUp} seconds`, connections === 1 && "one request at a time"]
    .filter(Boolean)
    .join(", ");

export const pairs = [
  { ours: "a whole Express app, served by ratpack", theirs: ITSELF, header: HELMET },
  { ours: "a whole Express app, served by ratpack", theirs: ITSELF, header: HELMET, connections: 1 },
  {
    ours: "a whole Express app, behind an around link",
    theirs: ITSELF,
    header: HELMET,
    ownHeader: "x-served-by",
  },
  {
    ours: "a Koa link, Express middleware and a native route",
    theirs: ITSELF,
    header: HELMET,
    ownHeader: "x-response-time",
  },
  { ours: "ratpack", theirs: "Fastify", floor: { 24: 1 }, bounded: true },
  { ours: "ratpack", theirs: "Fastify", connections: 1 },
  { ours: "ratpack", theirs: "node:http, no router" },
  { ours: "ratpack", theirs: "Hono" },
  { ours: "ratpack", theirs: "h3" },
  { ours: "ratpack", theirs: "Fastify", floor: { 24: 1 }, bounded: true, post: true },
  { ours: "ratpack, five async links", theirs: "Fastify, five async hooks", floor: { 24: 1 }, bounded: true },
  { ours: "ratpack, 2,000 routes", theirs: "ratpack" },
  { ours: EXPRESS, theirs: ITSELF, floor: { 24: 1.3 }, bounded: true, header: HELMET },
  { ours: EXPRESS, theirs: ITSELF, header: HELMET, connections: 1 },
  { ours: EXPRESS, theirs: "Fastify with @fastify/middie", header: HELMET },
  { ours: EXPRESS, theirs: "Fastify with @fastify/express", header: HELMET },
  {
    ours: "ratpack with Koa middleware",
    theirs: "Koa with the middleware",
    floor: { 24: 1.1 },
    bounded: true,
    header: "x-response-time",
  },
  { ours: "ratpack mounted in Express", theirs: "Express", floor: { 24: 1 } },
  { ours: "ratpack mounted in Koa", theirs: "Koa" },
  { ours: "an unmoved Express route behind a migration", theirs: "Express", floor: { 24: 0.85 } },
  { ours: "an unmoved Koa route behind a migration", theirs: "Koa", floor: { 24: 0.85 } },
  { ours: "a route in Koa, 100 shadows a second", theirs: "Koa", shadows: true },
  { ours: "a route in Koa, 100 shadows a second", theirs: "Koa", shadows: true, warmUp: 40 },
  { ours: "a route in Express, 100 shadows a second", theirs: "Express", floor: { 24: 0.75 }, shadows: true },
  { ours: "100 shadows a second, behind createServer", theirs: "Express", shadows: true },
  { ours: "100 shadows a second, with legacy", theirs: "Express", shadows: true },
  { ours: "Express, every request shadowed", theirs: "Express", shadows: true },
  { ours: "a live route in Express, with legacy", theirs: "Express" },
  {
    ours: "an around link on a native route",
    theirs: "Fastify with an async onSend",
    header: "x-served-by",
  },
  { ours: "app.fetch", theirs: "Hono's fetch" },
  {
    ours: "cors through fromExpress, on HTTP/2",
    theirs: "Fastify with middie and cors, on HTTP/2",
    header: "access-control-allow-origin",
    http2: true,
  },
  { ours: "ratpack, on HTTP/2", theirs: "Fastify, on HTTP/2", http2: true, isFeature: true },
  { ours: "a WebSocket handshake", theirs: "@fastify/websocket", isFeature: true },
  { ours: "TestApp", theirs: "Fastify's inject", isFeature: true },
  { ours: "from require to the first answer", theirs: "Fastify, from require", isFeature: true },
  ...Object.entries(features).map(([ours, feature]) => ({
    ours,
    theirs: "Fastify",
    floor: { 24: "floor" in feature ? feature.floor : 1 },
    feature,
    // With more, few of the large requests would end within a turn.
    connections: /\d{3} KB|MB|2,000/.test(ours) ? 4 : undefined,
    isFeature: true,
  })),
  ...Object.entries(products).map(([ours, product]) => ({
    ours,
    theirs: "http.createServer",
    floor: PRODUCT_FLOORS[product.host].lowest,
    path: product.path,
    product,
  })),
].map((pair) => ({ ...pair, label: labelOf(pair) }));

/** For the cost of one shadow: a host that shadows every request, against one that shadows none. */
export const shadowPairs = ["Express", "Koa"].map((host) => ({
  label: host,
  ours: `${host}, every request shadowed`,
  theirs: `${host}, the route off`,
  shadows: true,
}));
