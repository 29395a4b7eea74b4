import { randomUUID } from "node:crypto";
import Stripe from "stripe";

/** Stands in for Stripe: sends the signed event that follows a paid Checkout Session. */
export async function sendPaidEvent(outpassUrl: string, secret: string, jobId: string): Promise<void> {
  const payload = JSON.stringify({
    id: `evt_${randomUUID()}`,
    type: "checkout.session.completed",
    data: { object: { client_reference_id: jobId, payment_status: "paid" } },
  });
  const signature = Stripe.webhooks.generateTestHeaderString({ payload, secret });
  const headers = { "Content-Type": "application/json", "Stripe-Signature": signature };
  const response = await fetch(`${outpassUrl}/v1/webhooks/stripe`, { method: "POST", headers, body: payload });
  if (!response.ok) throw new Error(`Outpass answered the webhook with ${response.status}: ${await response.text()}`);
}
