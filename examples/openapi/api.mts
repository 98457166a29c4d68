// Each schema checks the request, types the handler and documents the route.
import { App, HttpError, reply, validate } from "ratpack-ts";
import { openapi, operation } from "ratpack-ts/openapi";
import { z } from "zod";

const Draft = z
  .object({ title: z.string().min(1).max(200), tags: z.array(z.string()).default([]) })
  .meta({ id: "Draft" });
const Book = Draft.extend({ id: z.int().positive() }).meta({ id: "Book" });
const Search = z.object({
  tag: z.array(z.string()).default([]).describe("Only books that have all of these tags"),
  limit: z.coerce.number().int().min(1).max(100).default(20),
});

const byId = validate({ params: z.object({ id: z.coerce.number().int().positive() }) });
const missing = { description: "No book has this id", schema: z.string() };
const notFound = () => new HttpError(404, missing.description);

const shelf = new Map<number, z.infer<typeof Book>>();
let lastId = 0;

const books = new App()
  .use(operation({ tags: ["books"] }))
  .get(
    "/",
    operation({ operationId: "listBooks", summary: "List the books", responses: { 200: z.array(Book) } }),
    validate({ query: Search }),
    ({ state: { query } }) =>
      [...shelf.values()].filter(({ tags }) => query.tag.every((tag) => tags.includes(tag))).slice(0, query.limit),
  )
  .post(
    "/",
    operation({ operationId: "addBook", summary: "Add a book", responses: { 201: Book } }),
    validate({ json: Draft }),
    ({ state }) => {
      const book = { id: ++lastId, ...state.json };
      shelf.set(book.id, book);
      return reply(book, { status: 201 });
    },
  )
  .get(
    "/:id",
    operation({ operationId: "getBook", summary: "Get one book", responses: { 200: Book, 404: missing } }),
    byId,
    ({ state }) => shelf.get(state.params.id) ?? notFound(),
  )
  .delete(
    "/:id",
    operation({ operationId: "removeBook", summary: "Remove a book", responses: { 204: null, 404: missing } }),
    byId,
    ({ state }) => (shelf.delete(state.params.id) ? null : notFound()),
  );

export const api = new App().use("/books", books);

export const document = openapi(api, { info: { title: "Bookshelf", version: "1.0.0" } });
