// A chat whose pages and WebSockets share one express-session login, and one guard.
import { randomBytes } from "node:crypto";
import { fileURLToPath } from "node:url";
import session from "express-session";
import { App, type Context, HttpError, pass, redirect } from "ratpack-ts";
import { fromConnect } from "ratpack-ts/connect";
import { expressRequest, fromExpress } from "ratpack-ts/express";
import { routeUpgrades, upgrade } from "ratpack-ts/upgrade";
import serveStatic from "serve-static";
import { WebSocket, WebSocketServer } from "ws";

declare module "express-session" {
  interface SessionData {
    user: string;
  }
}

const wss = new WebSocketServer({ noServer: true, maxPayload: 4096 });
const members = new Map<WebSocket, { room: string; sessionId: string }>();

const sessions = session({
  secret: process.env.SESSION_SECRET ?? randomBytes(32).toString("hex"),
  resave: false,
  saveUninitialized: false,
  cookie: { sameSite: "lax" },
});

const pages = (folder: string) => fromConnect(serveStatic(fileURLToPath(new URL(folder, import.meta.url))));

/** Any site's page can post a form to this server. For sockets, `upgrade` also checks `Origin` when there is a cookie. */
function sameOrigin({ req }: Context) {
  if (req.header("origin") !== origin) throw new HttpError(403, "This request came from another site.");
}

function signedIn(ctx: Context) {
  const { user, id } = expressRequest(ctx).session;
  if (user) return pass({ user, sessionId: id });
  return ctx.req.header("upgrade") ? new HttpError(401) : redirect("/");
}

/** Takes any name on trust. A real app checks a password here. */
async function signIn(ctx: Context) {
  const name = (await ctx.req.form()).get("name");
  if (typeof name !== "string" || !/^.{1,30}$/u.test(name.trim())) {
    throw new HttpError(400, "A name has 1 to 30 characters.");
  }
  await endSession(ctx, "regenerate");
  expressRequest(ctx).session.user = name.trim();
  return redirect("/chat/", 303);
}

async function signOut(ctx: Context) {
  await endSession(ctx, "destroy");
  return redirect("/", 303);
}

/** Guards run only at the handshake, so the sockets of a session have to be closed with it. */
async function endSession(ctx: Context, how: "regenerate" | "destroy") {
  const { session } = expressRequest(ctx);
  await new Promise<void>((resolve, reject) => session[how]((error) => (error ? reject(error) : resolve())));
  for (const [ws, { sessionId }] of members) if (sessionId === session.id) ws.close(1008, "Signed out");
}

function join(ws: WebSocket, room: string, { user, sessionId }: { user: string; sessionId: string }) {
  members.set(ws, { room, sessionId });
  ws.on("close", () => members.delete(ws));
  // ws reports a bad or oversized frame as an error, which ends the process if no one listens.
  ws.on("error", () => ws.terminate());
  ws.on("message", (data) => {
    if (ws.readyState !== WebSocket.OPEN) return;
    const message = JSON.stringify({ user, text: String(data) });
    for (const [other, member] of members) if (member.room === room) other.send(message);
  });
}

const app = new App()
  .use(pages("public"), fromExpress(sessions))
  .post("/login", sameOrigin, signIn)
  .post("/logout", sameOrigin, signOut)
  .use("/chat", signedIn, pages("members"))
  .get(
    "/rooms/:room",
    sameOrigin,
    signedIn,
    upgrade(({ req, params, state }, socket, head) =>
      wss.handleUpgrade(req.raw, socket, head, (ws) => join(ws, params.room, state)),
    ),
  );

const server = await app.serve(`127.0.0.1:${process.env.PORT ?? 3000}`);
const origin = process.env.ORIGIN ?? server.url;
routeUpgrades(server.raw);

process.once("SIGTERM", () => {
  for (const ws of wss.clients) ws.close(1001, "The server is closing");
  void server.close();
});
console.log(`Open ${server.url} in two browsers.`);
