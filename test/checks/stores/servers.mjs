// Real databases on loopback, each in a temporary folder. They end with this process.
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, openSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { MongoClient } from "mongodb";
import mysql from "mysql2/promise";
import pg from "pg";
import { createClient } from "redis";

const PATIENCE_MS = 60_000;
const DEBIAN_POSTGRES = "/usr/lib/postgresql";
/** Postgres and MariaDB refuse to run as root. */
const USER = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};

for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(1));

export function findProgram(name) {
  const versions = existsSync(DEBIAN_POSTGRES) ? readdirSync(DEBIAN_POSTGRES) : [];
  const postgres = versions.map((version) => join(DEBIAN_POSTGRES, version, "bin"));
  const folders = [...process.env.PATH.split(delimiter), ...postgres, "/usr/sbin"];
  const path = folders.map((folder) => join(folder, name)).find(existsSync);
  if (!path) throw new Error(`This needs ${name} on the PATH.`);
  return path;
}

/** Each `start` function resolves to a function that makes an empty database, and gives its URL. */
export async function startPostgres() {
  const [folder, port] = [makeFolder(), await findFreePort()];
  run("initdb", `-D ${folder}/data -U postgres -A trust -E UTF8 --no-locale --no-sync`, folder);
  const url = `postgres://postgres@127.0.0.1:${port}`;
  const query = async (sql) => {
    const client = new pg.Client(`${url}/postgres`);
    await client.connect();
    await client.query(sql).finally(() => client.end());
  };
  const args = `-D ${folder}/data -h 127.0.0.1 -p ${port} -k ${folder} -F -c timezone=Asia/Kolkata`;
  await start("postgres", args, folder, () => query("select 1"), "SIGQUIT");
  return (name) => query(`create database ${name}`).then(() => `${url}/${name}`);
}

export async function startMariadb() {
  const [folder, port] = [makeFolder(), await findFreePort()];
  const common = `--no-defaults --datadir=${folder}/data --innodb-log-file-size=8M --innodb-flush-log-at-trx-commit=0`;
  run("mariadb-install-db", `${common} --auth-root-authentication-method=normal --skip-test-db`, folder);
  const url = `mysql://root@127.0.0.1:${port}`;
  const query = async (sql) => {
    const connection = await mysql.createConnection(url);
    await connection.query(sql).finally(() => connection.end());
  };
  const args = `${common} --bind-address=127.0.0.1 --port=${port} --socket=${folder}/socket --default-time-zone=+05:30`;
  await start("mariadbd", `${args} --debug-no-sync`, folder, () => query("select 1"));
  return (name) => query(`create database ${name} character set utf8mb4`).then(() => `${url}/${name}`);
}

export async function startRedis() {
  const [folder, port] = [makeFolder(), await findFreePort()];
  const url = `redis://127.0.0.1:${port}`;
  await start("redis-server", `--bind 127.0.0.1 --port ${port}`, folder, async () => {
    (await createClient({ url, socket: { reconnectStrategy: false } }).connect()).destroy();
  });
  let count = 0;
  return () => `${url}/${++count}`;
}

/** As a replica set, since transactions need one. */
export async function startMongodb() {
  const [folder, port] = [makeFolder(), await findFreePort()];
  const host = `127.0.0.1:${port}`;
  const args = `--dbpath ${folder} --bind_ip 127.0.0.1 --port ${port} --nounixsocket --replSet one`;
  const set = { _id: "one", members: [{ _id: 0, host }], writeConcernMajorityJournalDefault: false };
  await start("mongod", args, folder, async () => {
    const client = new MongoClient(`mongodb://${host}`, { directConnection: true, serverSelectionTimeoutMS: 500 });
    try {
      const { setName, isWritablePrimary } = await client.db("admin").command({ hello: 1 });
      if (!setName) await client.db("admin").command({ replSetInitiate: set });
      if (!isWritablePrimary) throw new Error("It is not yet the primary");
    } finally {
      await client.close();
    }
  });
  return (name) => `mongodb://${host}/${name}`;
}

function makeFolder() {
  const folder = mkdtempSync(join(tmpdir(), "ratpack-store-"));
  if (USER.uid) chownSync(folder, USER.uid, USER.gid);
  process.once("exit", () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

async function findFreePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

function run(name, args, cwd) {
  execFileSync(findProgram(name), args.split(" "), { ...USER, cwd, stdio: "pipe" });
}

async function start(name, args, cwd, probe, signal = "SIGKILL") {
  const log = openSync(join(cwd, "log"), "a");
  const child = spawn(findProgram(name), args.split(" "), { ...USER, cwd, stdio: ["ignore", log, log] });
  child.unref();
  // It gets a moment to go, before its folder does.
  process.prependOnceListener("exit", () => child.kill(signal) && spawnSync("sleep", ["0.2"]));
  for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(100)) {
    try {
      return await probe();
    } catch (cause) {
      if (child.exitCode === null && Date.now() < deadline) continue;
      throw new Error(`${name} did not start:\n${readFileSync(join(cwd, "log"), "utf8").slice(-2000)}`, { cause });
    }
  }
}
