// The token is read from a file for each request, so it can be changed while the server runs.
import { createHash, timingSafeEqual } from "node:crypto";
import { readFile } from "node:fs/promises";
import { App, type Context, HttpError } from "ratpack-ts";

const digest = (text: string) => createHash("sha256").update(text).digest();

async function validateToken({ req, app }: Context<{ app: { tokenFile: string } }>) {
  const token = (await readFile(app.state.tokenFile, "utf8")).trim();
  const given = req.header("x-authtoken");
  if (!given || !timingSafeEqual(digest(given), digest(token))) throw new HttpError(401);
}

const tokenFile = process.env.TOKEN_FILE ?? "token.txt";
const { url } = await App.withState({ tokenFile })
  .get("/:name", validateToken, ({ params }) => `hello, ${params.name}!\n`)
  .serve(`127.0.0.1:${process.env.PORT ?? 3000}`);
console.log(`echo 867-5309 > ${tokenFile}; curl -H 'X-AuthToken: 867-5309' ${url}/erik`);
