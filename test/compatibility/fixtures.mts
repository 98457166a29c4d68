import { text } from "node:stream/consumers";
import { folderOf } from "../support/kit.mjs";
import { HOST, listen, multipart } from "../support/wire.mjs";

export const SECRET = "a secret for tests";
export const LONG = "a line that compresses well\n".repeat(4000);
export const GZIP = { headers: { "accept-encoding": "gzip" } };
export const PAGE = { page: true };
export const UPLOAD = multipart(
  ['name="title"', "notes"],
  ['name="file"; filename="a.txt"\r\nContent-Type: text/plain', LONG],
);

export const site = folderOf({
  "index.html": "<h1>home</h1>",
  "digits.txt": "0123456789",
  "docs/a b.txt": LONG,
  "favicon.ico": "icon",
  "page.ejs": "<h1><%= title %></h1>",
});

export const ok = () => ({ ok: true });
export const refusal = (status) => Object.assign(new Error("refused"), { status, expose: true });
export const basic = (login) => ({ headers: { authorization: `Basic ${btoa(login)}` } });
export const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } });

export function count({ session }) {
  session.visits = (session.visits ?? 0) + 1;
  return { visits: session.visits };
}

/** A server for proxies to reach, which describes each request. */
export async function upstream() {
  const port = await listen(async (req, res) => {
    const body = await text(req);
    res.writeHead(202, { "content-type": "application/json", "set-cookie": ["a=1", "b=2"] });
    res.end(JSON.stringify([req.method, req.url, body]));
  });
  return `http://${HOST}:${port}`;
}
