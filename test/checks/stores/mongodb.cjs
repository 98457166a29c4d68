const oddOnes = (bson, n) => [
  {
    _id: new bson.ObjectId("0123456789abcdef01234567"),
    numbers: [new bson.Int32(n), new bson.Double(1), bson.Long.fromInt(1), bson.Long.MAX_VALUE, -0, Number.NaN],
    exact: bson.Decimal128.fromString("12345678901234567890.1234567890"),
    bytes: [Buffer.from([0, 255]), new bson.Binary(Buffer.alloc(16, 7), 4), new bson.Binary(Buffer.from("a"), 128)],
    others: [new Date(-1), new bson.Timestamp({ t: 1, i: 2 }), new bson.BSONRegExp("a b", "ix"), new bson.Code("1")],
    ends: [new bson.MinKey(), new bson.MaxKey(), null, "a\0😀", {}, []],
  },
  { _id: "0123456789abcdef01234567", n },
  { _id: { a: 1, b: new Date(0) }, n, "with.dot": 1 },
  // An object would put these names in another order.
  { _id: 1, n, votes: [new Map(["b", "9", "2"].map((name) => [name, new bson.Double(n)]))] },
];

module.exports = async (_name, driver, url) => {
  const client = await driver.MongoClient.connect(url);
  const names = ["notes", "log", "odd"];
  const [notes, log, odd] = names.map((name) => client.db().collection(name));
  // Fixtures often have ids that are all digits.
  const idOf = (n) => new driver.ObjectId(String(n).padStart(24, "0"));
  const on = (options) => ({
    find: (id) => notes.findOne({ id }, options),
    async add(owner, text) {
      const id = (await notes.countDocuments({}, options)) + 10;
      await notes.insertOne({ id, owner, text, at: new Date() }, options);
      return id;
    },
    rename: (id, text) => notes.updateOne({ id }, { $set: { text } }, options),
    remove: (id) => notes.findOneAndDelete({ id }, options),
    removeAllOf: (owner) => notes.deleteMany({ owner }, options),
    log: (text) => log.insertOne({ text }, options),
  });
  return {
    ...on({}),
    transaction: (work) => client.withSession((session) => session.withTransaction(() => work(on({ session })))),
    async fill(n) {
      for (const collection of [notes, log, odd]) await collection.deleteMany({});
      await notes.createIndex({ id: 1 }, { unique: true });
      await notes.insertMany(
        ["ann", "bob"].map((owner, at) => ({ _id: idOf(at + 1), id: at + 1, owner, text: `Note ${n}` })),
      );
      await log.insertOne({ text: `filled ${n}` });
      await odd.insertMany([
        ...oddOnes(driver.BSON, n),
        ...oddOnes(driver.BSON, n).map((one, at) => ({ ...one, _id: at + 2, 7: n })),
      ]);
    },
    async dump() {
      const all = await Promise.all([notes, log, odd].map((one) => one.find({}, { raw: true }).toArray()));
      return all.map((documents) => documents.map((bytes) => Buffer.from(bytes).toString("hex")).sort());
    },
    close: () => client.close(),
  };
};
