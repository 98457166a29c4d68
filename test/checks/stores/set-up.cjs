const { subscribe } = require("node:diagnostics_channel");
const open = require("./open.cjs");
const makeService = require("./service.cjs");

module.exports = async function setUp() {
  const stores = JSON.parse(process.env.STORES);
  const models = await Promise.all(stores.map((store) => open(store, process.cwd())));
  // Ctrl-C, in the middle of a request that writes.
  let left = Number(process.env.INTERRUPT_AT);
  subscribe("http.server.request.start", ({ request }) => {
    if (request.method !== "GET" && --left === 0) process.kill(process.ppid, "SIGINT");
  });
  const given = stores.map(({ url, isHandle }, at) => (isHandle ? models[at].handle : url));
  return { ...makeService(...models), stores: given };
};
