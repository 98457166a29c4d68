// The compiler knows each path, param and body from api-types.mts, which generate.mts makes from the document.
import createClient from "openapi-fetch";
import type { paths } from "./api-types.mjs";

export async function fillShelf(baseUrl: string): Promise<void> {
  const client = createClient<paths>({ baseUrl });

  await client.POST("/books", { body: { title: "Frankenstein", tags: ["novel", "gothic"] } });
  await client.POST("/books", { body: { title: "Walden" } });

  const { data: novels = [] } = await client.GET("/books", { params: { query: { tag: ["novel"] } } });
  console.log(`Novels: ${novels.map(({ id, title }) => `${title} (${id})`).join(", ")}`);

  const { error, response } = await client.GET("/books/{id}", { params: { path: { id: 99 } } });
  console.log(`Book 99: ${response.status} ${error}`);
}
