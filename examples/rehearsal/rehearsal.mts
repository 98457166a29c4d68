// What `ratpack-ts rehearse` is given. It needs only the tables: the rows come from the recording.
import { createApp } from "./app.mjs";
import { connect } from "./database.mjs";
import { mailer } from "./service.mjs";

export default async function setUp(_side: string, { stub }: { stub(name: string): () => Promise<void> }) {
  mailer.send = stub("mail");
  return { ...createApp(await connect()), stores: [process.env.DATABASE_URL] };
}
