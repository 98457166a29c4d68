// Holds the same conversation with a real framework and with ratpack, and expects the same answers.
//
// A case has:
//   packages  what it covers
//   shows     what the conversation does, for the table in the docs
//   build     registers fresh middleware with `use` and `route`. A route ends in a function of the
//             framework's own request object, which on ratpack is a native link
//   talk      sends requests with `call(status, line, request)`. The status is that of the real framework
//   varies    a pattern for text that differs from run to run
//   except    a place in which it is meant to differ
import { gunzipSync } from "node:zlib";
import { expect } from "chai";
import { listen, send } from "../support/wire.mjs";

/** How a body is framed is the server's choice. So is an ETag on a native route, and the look of an error page. */
const FRAMING = /^(date|connection|keep-alive|transfer-encoding|content-length)$/;
const OF_THE_PAGE = /^(content-type|content-security-policy|x-content-type-options|etag)$/;

async function converse(server, { talk, varies = /(?!)/g }, isReal) {
  const port = await listen(server);
  const [jar, seen] = [new Map(), []];
  const mask = (text) => text.replace(/expires=[^;]+/gi, "expires").replace(varies, "…");

  await talk(async (status, line, { page = false, ...request } = {}) => {
    const cookie = [...jar.values()].join("; ");
    const answer = await send(port, line, { ...request, headers: { ...(cookie && { cookie }), ...request.headers } });
    for (const [pair] of (answer.headers["set-cookie"] ?? []).map((text) => text.split(";")))
      jar.set(pair.split("=")[0], pair);
    if (isReal) expect(answer.status, `${line} on the real framework: ${answer.text.slice(0, 300)}`).to.equal(status);

    const isZipped = answer.headers["content-encoding"] === "gzip" && answer.bytes.length > 0;
    const text = `${isZipped ? gunzipSync(answer.bytes) : answer.bytes}`;
    const headers = Object.entries(answer.headers)
      .filter(([name]) => !FRAMING.test(name) && !(page && OF_THE_PAGE.test(name)))
      .map(([name, value]) => mask(`${name}: ${value}`));
    seen.push({ line, status: answer.status, headers: headers.sort(), text: page ? "" : mask(text) });
    return { ...answer, text };
  });
  return seen;
}

/** `real` and each of `places` build a server for a case and a version of the framework. */
export function compare(cases, versions, real, places) {
  for (const one of cases) {
    describe(one.packages.join(", "), () => {
      for (const [version, framework] of versions) {
        for (const [place, build] of Object.entries(places)) {
          if (place === one.except) continue;
          it(`${version}, ${place}`, async () => {
            const expected = await converse(await real(one, framework), one, true);
            expect(await converse(await build(one, framework), one, false)).to.eql(expected);
          });
        }
      }
    });
  }
}
