// What `ratpack-ts rehearse` is given. Each run calls it in a fresh process, and so starts from empty tables.
import { createApp } from "./app.mjs";
import { emptyDatabase } from "./database.mjs";

export default async function setUp() {
  const db = await emptyDatabase();

  /** Every row of every table. It suits any Postgres, and any client whose `query` gives `{ rows }`. */
  async function state() {
    const tables = await db.query<{ name: string }>("select relid::regclass::text as name from pg_stat_user_tables");
    const read = async ({ name }: { name: string }) => [name, (await db.query(`select * from ${name}`)).rows];
    return Object.fromEntries(await Promise.all(tables.rows.map(read)));
  }

  return { ...createApp(db), state };
}
