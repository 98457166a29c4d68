// Each line compiles, unless it is marked.
import { type } from "arktype";
import { App, type Context, compose, validate } from "ratpack-ts";
import { type OpenApiDocument, openapi, operation } from "ratpack-ts/openapi";
import * as v from "valibot";
import { z } from "zod";
import { exactly, logIn } from "./kit.mjs";

const User = z.object({ name: z.string() });
const input = validate({
  params: type({ id: "string.numeric.parse" }),
  query: z.object({ page: z.coerce.number().default(1) }),
  headers: v.object({ "X-Token": v.string() }),
  json: User,
});
const greet = ({ state }: Context<{ state: { json: { name: string } } }>) => state.json.name;

const app = new App()
  .post("/:id", operation({ responses: { 200: User, 204: null, "4XX": { description: "No" } } }), input, (ctx) => {
    exactly<number>()(ctx.state.params.id);
    exactly<number>()(ctx.state.query.page);
    exactly<string>()(ctx.state.headers["X-Token"]);
    exactly<{ name: string }>()(ctx.state.json);
    exactly<string>()(ctx.params.id);
  })
  .post("/", logIn, validate({ json: User }), operation({}), ({ state }) => [state.account.email, state.json.name])
  .post("/", compose(operation({}), validate({ json: User })), greet)
  .post(
    "/",
    compose(validate({ form: User }), ({ state }) => state.form.name),
  )
  .post("/", input, validate({ json: z.number() }), ({ state }) => [state.json.toFixed(), state.query.page])
  .post("/", validate({ json: User, form: User }), ({ state }) => (state.json ?? state.form).name)
  .use(operation({ tags: ["users"] }), validate({ query: User }))
  .get("/", ({ state }) => state.query.name);

export const saving = <Schema extends z.ZodType<object>>(json: Schema) =>
  new App().post("/", validate({ json }), () => null);

const info = { title: "Users", version: "1" };
const document = openapi(app, { info, servers: [{ url: "/api" }] });
app.get("/openapi.json", () => document).get("/again", () => openapi(App.withState({ a: 1 }), { info }));
exactly<OpenApiDocument>()(document);
exactly<string | undefined>()(document.paths["/"]?.get?.parameters?.[0]?.name);
exactly<string[] | undefined>()(document.components?.schemas?.User?.properties?.address?.required);
export const forTools: Record<string, unknown> = document;

// @ts-expect-error the schema has no such field
new App().post("/", input, ({ state }) => state.json.age);
// @ts-expect-error no form was checked
new App().post("/", input, ({ state }) => state.form);
// @ts-expect-error the body may have been a form
new App().post("/", validate({ json: User, form: User }), ({ state }) => state.json.name);
// @ts-expect-error the handler needs another schema
new App().post("/", validate({ json: z.object({ name: z.number() }) }), greet);
// @ts-expect-error the part is called json
validate({ query: User, body: User });
// @ts-expect-error a part takes one schema
validate({ query: { page: z.string() } });
// @ts-expect-error the schema is for no part
validate(User);
// @ts-expect-error a response takes a schema
operation({ responses: { 200: "OK" } });
// @ts-expect-error a document needs a version
openapi(app, { info: { title: "Users" } });
