const { promisify } = require("node:util");
const sqlModel = require("./sql.cjs");

const TABLES = ["tags", "notes", "log", "odd"];

const fixtures = (n) => `
  ${TABLES.map((name) => `drop table if exists ${name};`).join("")}
  create table notes (id integer primary key autoincrement, owner text, text text, size int as (length(text)) stored);
  create table tags (note int references notes on delete cascade, name text, primary key (note, name)) without rowid;
  create table log (text text);
  create trigger log_removal after delete on notes begin insert into log values ('removed'); end;
  create table odd (key primary key, n, value);
  insert into notes (owner, text) values ('ann', 'First ${n}'), ('bob', 'Second ${n}');
  update sqlite_sequence set seq = ${n}0;
  insert into tags values (1, 'a${n}'), (2, 'b${n}');
  insert into log values ('twice ${n}'), ('twice ${n}'), (null);
  insert into odd values (1, ${n}, 9223372036854775807), ('1', ${n}, 0.1 + 0.2), (x'00ff', ${n}, x''), ('it''s', ${n}, null),
    (2, ${n}, 'a' || char(0) || '😀'), (3, ${n}, 1e999), (4, ${n}, 1.0), (5, ${n}, '{"a": 9007199254740993}'),
    (-1e999, ${n}, 'Inf');`;

module.exports = async (name, driver, file) => {
  const handle = new (driver.DatabaseSync ?? driver.Database ?? driver)(file);
  const call = async (method, ...args) =>
    name === "sqlite3" ? promisify(handle[method]).apply(handle, args) : handle[method](...args);
  const query = async (sql, values = []) =>
    name === "sqlite3"
      ? call("all", sql, values)
      : handle.prepare(sql)[/^select|returning/.test(sql) ? "all" : "run"](...values);
  await call("exec", "pragma foreign_keys = on; pragma synchronous = off; pragma busy_timeout = 2000");
  const dump = async () => {
    const rows = await query("select sql from sqlite_master");
    for (const table of [...TABLES, "sqlite_sequence"]) {
      const columns = await query("select name from pragma_table_xinfo(?)", [table]);
      const values = columns.map(({ name }) => `quote(${name}) || hex(${name})`);
      rows.push(...(await query(`select ${values} from ${table}`)));
    }
    return rows.map((row) => JSON.stringify(row)).sort();
  };
  const fill = (n) => call("exec", fixtures(n));
  return { ...sqlModel(query, (work) => work(query)), handle, fill, dump, close: () => call("close") };
};
