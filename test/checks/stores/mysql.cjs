const { execFileSync } = require("node:child_process");
const { promisify } = require("node:util");
const sqlModel = require("./sql.cjs");

const fixtures = (n) => String.raw`
  drop table if exists tags, notes, log, odd;
  create table notes (id int auto_increment primary key, owner text, text text, edits int default 0, size int as (length(text)) stored);
  create table tags (note int references notes (id) on delete cascade, name varchar(9), primary key (note, name));
  create table log (text text);
  create trigger first_edit before insert on notes for each row set new.edits = new.edits + 1;
  create trigger count_edit before update on notes for each row set new.edits = new.edits + 1;
  create trigger log_removal after delete on notes for each row insert into log values ('removed é');
  create table odd (id bigint unsigned, bytes varbinary(9), n int, exact decimal(40, 10), single float, twice double, json json,
    at timestamp(6) null, day date, bits bit(9), kinds set('a', 'b'), mood enum('good', 'bad'), place point,
    latin text character set latin1, text text, changed timestamp default now() on update now(), primary key (id, bytes));
  insert into notes (owner, text) values ('ann', 'First ${n}'), ('bob', 'Second ${n}');
  alter table notes auto_increment = ${n}0;
  insert into tags values (1, 'a${n}'), (2, 'b${n}');
  insert into log values ('twice ${n}'), ('twice ${n}'), (null);
  insert into odd values (18446744073709551615, x'00ff5c27', ${n}, 12345678901234567890.1234567890, 1.2345678, 0.1e0 + 0.2e0, '{"b": 1,  "a": 9007199254740993}',
      '2020-03-29 01:30:00.123456', '0000-00-00', b'100000001', 'a,b', 'bad', point(1.5, 2), 'café', 'a\0b\n\\ ''😀', '2001-01-01'),
    (18446744073709551614, x'00ff5c27', 0, null, null, null, null, null, null, null, '', null, null, '', null, '2001-01-01');`;

module.exports = (_name, driver, url) => {
  const pool = driver.createPool(`${url}?charset=UTF8MB4_GENERAL_CI`);
  // Only mysql2 prepares statements.
  const on = (client) => (sql, values) =>
    promisify((values && client.execute) || client.query).call(client, sql, values);
  const borrow = async (work) => {
    const connection = await promisify(pool.getConnection).call(pool);
    return work(on(connection)).finally(() => connection.release());
  };
  const fill = async (n) => {
    for (const sql of fixtures(n).split(";").slice(0, -1)) await on(pool)(sql);
  };
  const { port, pathname } = new URL(url);
  const args = `--no-defaults -h127.0.0.1 -P${port} -uroot --hex-blob --skip-comments --skip-extended-insert`;
  const dump = () =>
    String(execFileSync("mariadb-dump", [...args.split(" "), pathname.slice(1)], { stdio: "pipe" }))
      .split("\n")
      .sort();
  return { ...sqlModel(on(pool), borrow), fill, dump, close: () => promisify(pool.end).call(pool) };
};
