// A guard passes on what it found, and the handler behind it works with or without the guard.
import { App, type Context, HttpError, pass } from "ratpack-ts";

function validateToken({ req, app }: Context<{ app: { token: string } }>) {
  const token = req.header("x-authtoken");
  if (!token) throw new HttpError(401);
  return pass({ authed: token === app.state.token });
}

function hello({ params, state }: Context<{ params: { name: string }; state: { authed?: boolean } }>) {
  if (state.authed === false) throw new HttpError(401);
  return `hello, ${params.name}!\n`;
}

const { url } = await App.withState({ token: "867-5309" })
  .get("/wildcard/*", ({ params }) => `this route is: ${params["*"]}!\n`)
  .get("/auth/:name", validateToken, hello)
  .get("/:name", hello)
  .serve(`127.0.0.1:${process.env.PORT ?? 3000}`);
console.log(`curl -H 'X-AuthToken: 867-5309' ${url}/auth/erik`);
