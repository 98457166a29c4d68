// socket.io attaches to Node's own server, and takes its requests before they reach the chain.
import { App } from "ratpack-ts";
import { Server } from "socket.io";

const io = new Server();
io.on("connection", (socket) => socket.emit("news", "welcome"));

const app = App.withState({ io }).post("/news", async ({ req, app }) => {
  app.state.io.emit("news", await req.text());
  return null;
});

const server = await app.serve(`127.0.0.1:${process.env.PORT ?? 3000}`);
io.attach(server.raw);
console.log(`curl -d 'good news' ${server.url}/news`);
