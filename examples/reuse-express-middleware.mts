import cookieParser from "cookie-parser";
import cors from "cors";
import helmet from "helmet";
import { App } from "ratpack-ts";
import { expressRequest, fromExpress } from "ratpack-ts/express";

const app = new App()
  .use(fromExpress([cors(), helmet(), cookieParser()]))
  .get("/theme", (ctx) => ({ theme: expressRequest(ctx).cookies.theme ?? "light" }));

const { url } = await app.serve(`127.0.0.1:${process.env.PORT ?? 3000}`);
console.log(`curl -i -b theme=dark ${url}/theme`);
