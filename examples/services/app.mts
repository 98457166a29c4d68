// The app names the services that it needs, and whoever makes it supplies them.
import { App, reply } from "ratpack-ts";
import { z } from "zod";

export interface Services {
  mailer: { send(to: string, text: string): Promise<void> };
  now(): Date;
}

const Invitation = z.object({ email: z.email() });

export function createApp(services: Services | (() => Promise<Services>)) {
  return App.withState(services).post("/invitations", async ({ req, app }) => {
    const { email } = await req.json(Invitation);
    await app.state.mailer.send(email, "You are invited.");
    return reply({ email, sentAt: app.state.now() }, { status: 201 });
  });
}
