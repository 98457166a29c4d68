const fixtures = (n) => String.raw`
  redis.call('flushdb')
  redis.call('hset', 'note:1', 'owner', 'ann', 'text', 'First ${n}')
  redis.call('hset', 'note:2', 'owner', 'bob', 'text', 'Second ${n}')
  redis.call('set', 'ids', '${n}0')
  redis.call('rpush', 'log', 'twice ${n}', 'twice ${n}')
  redis.call('expire', 'log', 5000)
  redis.call('set', '\0\255 é', '\0\254${n}', 'ex', ${n}000)
  redis.call('zadd', 'scores', 'inf', 'a', '0.30000000000000004', '${n}')
  redis.call('xadd', 'events', '1-${n}', 'a', 'b')
  redis.call('xgroup', 'create', 'events', 'readers', '0')
  redis.call('pfadd', 'visitors', '${n}')
  redis.call('sadd', 'numbers', '9223372036854775807', '${n}')
  for i = 1, 150 do
    redis.call('sadd', 'large set', 'a${n}' .. i)
    redis.call('hset', 'large hash', 'a${n}' .. i, string.rep('b', i == 1 and 99 or 1))
  end`;

// A key's time to live begins anew when it is put back, so it is rounded.
const DUMP = `
  local lines = {}
  for _, key in ipairs(redis.call('keys', '*')) do
    local reader = ({ set = 'smembers', hash = 'hgetall' })[redis.call('type', key).ok]
    local items = reader and redis.call(reader, key) or { redis.call('dump', key) }
    table.sort(items)
    table.insert(lines, key .. ' ' .. redis.sha1hex(table.concat(items, ' ')) .. ' ' .. math.ceil(redis.call('ttl', key) / 200))
  end
  return lines`;

module.exports = async (name, driver, url) => {
  const client = name === "ioredis" ? new driver(url) : await driver.createClient({ url }).connect();
  const send = (...args) => (client.call ? client.call(...args) : client.sendCommand(args));
  const on = (write) => ({
    async find(id) {
      const [owner, text] = await send("hmget", `note:${id}`, "owner", "text");
      return owner ? { id, owner, text } : undefined;
    },
    async add(owner, text) {
      const id = Number(await send("get", "ids")) + 1;
      await write("incr", "ids");
      await write("hset", `note:${id}`, "owner", owner, "text", text);
      return id;
    },
    rename: (id, text) => write("hset", `note:${id}`, "text", text),
    remove: (id) => write("del", `note:${id}`),
    log: (text) => write("rpush", "log", text),
  });
  async function transaction(work) {
    const commands = [];
    const result = await work(on((...args) => commands.push(args)));
    if (client.call) await client.multi(commands).exec();
    else await commands.reduce((multi, args) => multi.addCommand(args), client.multi()).exec();
    return result;
  }
  const dump = async () => (await send("eval", DUMP, "0")).sort();
  return {
    ...on(send),
    transaction,
    send,
    fill: (n) => send("eval", fixtures(n), "0"),
    dump,
    close: () => client.quit(),
  };
};
