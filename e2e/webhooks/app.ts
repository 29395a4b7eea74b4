import express, { type Express } from "express";
import { Webhook } from "standardwebhooks";

/** The app's end: one check, whichever provider sent the event. */
export function hooksApp(forwardSecret: string, handle: (id: string, body: Buffer) => Promise<void>): Express {
  const app = express();
  const webhook = new Webhook(forwardSecret);
  app.post("/hooks/billing", express.raw({ type: () => true, limit: "25mb" }), async (request, response) => {
    try {
      webhook.verify(request.body, request.headers as Record<string, string>, { jsonParse: false });
    } catch {
      return response.sendStatus(401);
    }
    await handle(String(request.headers["webhook-id"]), request.body);
    return response.sendStatus(204);
  });
  return app;
}
