// What the models on SQL share. `query(sql, values)` gives rows, and `borrow(work)` calls `work` with a `query` of its own.
module.exports = function sqlModel(query, borrow) {
  const on = (run) => ({
    find: async (id) => (await run("select id, owner, text from notes where id = ?", [id]))[0],
    add: async (owner, text) =>
      (await run("insert into notes (owner, text) values (?, ?) returning id", [owner, text]))[0].id,
    rename: (id, text) => run("update notes set text = ? where id = ?", [text, id]),
    remove: (id) => run("delete from notes where id = ?", [id]),
    removeAllOf: (owner) => run("delete from notes where owner = ?", [owner]),
    log: (text) => run("insert into log (text) values (?)", [text]),
  });
  const transaction = (work) =>
    borrow(async (run) => {
      await run("begin");
      try {
        const result = await work(on(run));
        await run("commit");
        return result;
      } catch (error) {
        await run("rollback");
        throw error;
      }
    });
  return { ...on(query), transaction };
};
