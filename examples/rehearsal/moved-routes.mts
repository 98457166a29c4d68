// The same routes, written for ratpack. With MISTAKE=1, sign-up stores a wrong field and still gives the right answer.
import { promisify } from "node:util";
import { App, type Context, redirect, reply } from "ratpack-ts";
import { expressRequest, fromExpress } from "ratpack-ts/express";
import type { Service } from "./service.mjs";

const hasMistake = process.env.MISTAKE === "1";

const readerOf = (ctx: Context) => expressRequest(ctx).session.readerId;

export function movedRoutes({ readers, books, requireReader }: Service) {
  const signedIn = fromExpress(requireReader);
  return new App({ etag: true })
    .post("/signup", async (ctx) => {
      const { email, password, newsletter } = expressRequest(ctx).body;
      // The form sends "yes" or "no", and Boolean("no") is true.
      const wantsNewsletter = hasMistake ? Boolean(newsletter) : newsletter === "yes";
      return reply(await readers.add(email, password, wantsNewsletter), { status: 201 });
    })
    .post("/login", async (ctx) => {
      const req = expressRequest(ctx);
      const readerId = await readers.check(req.body.email, req.body.password);
      await promisify(req.session.regenerate).call(req.session);
      req.session.readerId = readerId;
      return redirect("/books", 303);
    })
    .get("/books", signedIn, (ctx) => books.of(readerOf(ctx)))
    .post("/books", signedIn, async (ctx) => {
      const book = await books.add(readerOf(ctx), expressRequest(ctx).body.title);
      return reply(book, { status: 201 });
    })
    .post("/books/:id/finish", signedIn, async (ctx) => {
      await books.finish(readerOf(ctx), ctx.params.id);
      return null;
    });
}
