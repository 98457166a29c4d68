// MySQL cannot turn a trigger off. So a table's triggers are dropped while its rows are put back, and then made again.
import { Refusal } from "../refusal.js";

type Row = Record<string, string | null>;
type Run = (sql: string) => Promise<Row[]>;

export interface Trigger {
  /** Quoted. */
  readonly name: string;
  readonly table: string;
  /** The settings under which it was made. */
  readonly settings: string;
  readonly sql: string;
}

const LIST = `select cast(trigger_name as char) as name, cast(event_object_table as char) as tableName
  from information_schema.triggers where trigger_schema = database() order by action_order`;

export const quoted = (name: string): string => `\`${name.replaceAll("`", "``")}\``;

/** In the order in which they fire. */
export async function readTriggers(run: Run): Promise<Trigger[]> {
  const triggers: Trigger[] = [];
  for (const row of await run(LIST)) {
    const name = quoted(`${row.name}`);
    const [shown = {}] = await run(`show create trigger ${name}`);
    const sql = `${shown["SQL Original Statement"]}`.replace(/^create or replace/i, "CREATE");
    // It is sent as UTF-8, whatever it was first sent as.
    const charset = shown.character_set_client?.startsWith("utf8") ? shown.character_set_client : "utf8mb4";
    const settings = `set sql_mode = '${shown.sql_mode}', character_set_client = ${charset}, collation_connection = ${shown.collation_connection}`;
    triggers.push({ name, table: `${row.tableName}`, settings, sql });
  }
  return triggers;
}

/** Makes those that are not there. For the others, it shows that this user could. It changes the connection's settings. */
export async function makeTriggers(run: Run, triggers: readonly Trigger[]): Promise<void> {
  for (const { name, settings, sql } of triggers) {
    await run(settings);
    await run(sql).catch(({ code, message }) => {
      if (code === "ER_TRG_ALREADY_EXISTS") return;
      throw new Refusal(
        `The trigger ${name} has to be made anew when rows are put back, but cannot be: ${message}. Use a user who may make it.`,
      );
    });
  }
}
