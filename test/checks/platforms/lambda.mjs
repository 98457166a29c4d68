// Gives the adapter the events of API Gateway's two formats.
import assert from "node:assert/strict";
import serverlessExpress from "@codegenie/serverless-express";
import { LINKS } from "./links.mjs";
import { appWith, checkRoutes } from "./routes.mjs";

const sourceIp = "192.0.2.1";

const EVENTS = {
  "1.0": (url, method, headers) => ({
    path: url.pathname,
    httpMethod: method,
    multiValueHeaders: Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, [value]])),
    multiValueQueryStringParameters: Object.fromEntries([...url.searchParams].map(([name, value]) => [name, [value]])),
    requestContext: { stage: "test", identity: { sourceIp } },
  }),
  "2.0": (url, method, headers) => ({
    version: "2.0",
    rawPath: url.pathname,
    rawQueryString: url.search.slice(1),
    headers,
    requestContext: { http: { method, path: url.pathname, sourceIp } },
  }),
};

for (const [title, links] of Object.entries({ native: [], ...LINKS })) {
  const handler = serverlessExpress({ app: appWith(...links).listener });
  for (const [format, eventOf] of Object.entries(EVENTS)) {
    await checkRoutes(`${title}, format ${format}`, async (path, { method = "GET", headers = {}, body }) => {
      const event = eventOf(new URL(path, "https://app.test"), method, { host: "app.test", ...headers });
      const result = await handler({ ...event, body }, {});
      return new Response(Buffer.from(result.body, result.isBase64Encoded ? "base64" : "utf8"), {
        status: result.statusCode,
      });
    });
  }
}

// The adapter takes a body for text unless it is told the type.
const bytes = Buffer.from([255, 0, 200]);
const binarySettings = { contentTypes: ["application/octet-stream"] };
const handler = serverlessExpress({ app: appWith().get("/bytes", () => bytes).listener, binarySettings });
const { body } = await handler(EVENTS["2.0"](new URL("https://app.test/bytes"), "GET", {}), {});
assert.equal(body, bytes.toString("base64"));
console.log("passed");
