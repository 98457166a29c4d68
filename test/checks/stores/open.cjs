// Opens a database as the service's model. Each model can also `fill(n)` itself with fixtures and awkward data, all of which
// differ with `n`, and `dump()` all that it has without ratpack's help.
const { createRequire } = require("node:module");
const { join } = require("node:path");

const MODELS = {
  postgres: require("./postgres.cjs"),
  mysql: require("./mysql.cjs"),
  mongodb: require("./mongodb.cjs"),
  redis: require("./redis.cjs"),
  sqlite: require("./sqlite.cjs"),
};

module.exports = function open({ kind, driver, url }, folder) {
  return MODELS[kind](driver, createRequire(join(folder, "index.js"))(driver), url);
};
