// A small API with a sign-in cookie, checked input, a page, a download and events.
import { App, type Context, file, HttpError, pass, recover, redirect, reply, validate } from "ratpack-ts";
import { z } from "zod";
import { notes } from "./notes.mjs";
import { notesPage, signInPage } from "./pages.mjs";
import { Store } from "./store.mjs";

const SignIn = z.object({ user: z.string().trim().min(1).max(40) });

function signedIn({ cookies }: Context) {
  const user = cookies.get("user", { signed: true });
  return user ? pass({ user }) : new HttpError(401, "Sign in first");
}

export const createApp = (secret: string, store = new Store()) =>
  new App({ secrets: [secret] })
    .get("/", ({ cookies }) => {
      const user = cookies.get("user", { signed: true });
      return user ? notesPage(user, store.list(user)) : signInPage;
    })
    // Anyone may take any name here. A real service checks a password first, and sets `secure` on the cookie.
    .post("/sign-in", validate({ form: SignIn }), ({ state, cookies }) => {
      cookies.set("user", state.form.user, { signed: true, maxAge: 86_400_000 });
      return redirect("/", 303);
    })
    .post("/sign-out", ({ cookies }) => {
      cookies.delete("user");
      return redirect("/", 303);
    })
    .get("/guide", () => file(new URL("guide.md", import.meta.url), { download: "Notes guide.md" }))
    .use("/notes", signedIn, notes(store))
    .use(
      // Any other error is passed on, to be logged and to become a 500 that tells the client nothing.
      recover((error) => {
        if (error instanceof HttpError) {
          return reply({ error: error.message }, { status: error.status, headers: error.headers });
        }
      }),
    );
