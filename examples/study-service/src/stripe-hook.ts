import type { Handler } from "hono";
import type pg from "pg";
import { Webhook } from "standardwebhooks";

interface StripeEvent {
  type: string;
  data: { object: { client_reference_id?: string; payment_status?: string } };
}

/** Outpass has checked Stripe's signature and dropped repeats. What is left to check is that Outpass sent this. */
export function stripeHook(pool: pg.Pool, secret: string): Handler {
  const signature = new Webhook(secret);
  return async (c) => {
    let event: StripeEvent;
    try {
      event = signature.verify(await c.req.text(), c.req.header()) as StripeEvent;
    } catch {
      return c.json({ detail: "This webhook was not signed by Outpass." }, 401);
    }
    const checkout = event.data.object;
    if (event.type.startsWith("checkout.session.") && checkout.payment_status === "paid") {
      await pool.query("SELECT mark_paid($1)", [checkout.client_reference_id]);
    }
    return c.body(null, 204);
  };
}
