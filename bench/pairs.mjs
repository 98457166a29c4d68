// What is compared with what. `floor` is the ratio that must be reached, and `header` one that both must send.
const EXPRESS = "ratpack with Express middleware";

export const pairs = [
  { ours: "ratpack", theirs: "Fastify", floor: 1 },
  { ours: "ratpack", theirs: "node:http, no router" },
  { ours: "ratpack", theirs: "Hono" },
  { ours: "ratpack", theirs: "h3" },
  { ours: "ratpack", theirs: "Fastify", floor: 1, post: true },
  { ours: "ratpack, five async links", theirs: "Fastify, five async hooks", floor: 1 },
  { ours: "ratpack, 2,000 routes", theirs: "ratpack", floor: 0.95 },
  { ours: EXPRESS, theirs: "Express with the middleware", floor: 3.3, header: "x-frame-options" },
  { ours: EXPRESS, theirs: "Fastify with @fastify/middie", header: "x-frame-options" },
  { ours: EXPRESS, theirs: "Fastify with @fastify/express", header: "x-frame-options" },
  { ours: "ratpack with Koa middleware", theirs: "Koa with the middleware", floor: 1.1, header: "x-response-time" },
  { ours: "ratpack mounted in Express", theirs: "Express", floor: 1.05 },
  { ours: "ratpack mounted in Koa", theirs: "Koa", floor: 1 },
].map((pair) => ({ ...pair, label: pair.ours + (pair.post ? ", JSON POST" : "") }));
