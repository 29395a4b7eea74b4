import asyncio
import json
import os
import urllib.request
from urllib.parse import quote

from fastapi import FastAPI, HTTPException, Request
from standardwebhooks import Webhook, WebhookVerificationError

# By the lookup key of a price in Stripe.
PLANS = {
    "pro": {"monthly_quota": 100_000, "rate_limit": {"requests": 600, "seconds": 60}},
    "scale": {"monthly_quota": 5_000_000, "rate_limit": {"requests": 6000, "seconds": 60}},
}
# None goes back to the limits in outpass.toml.
FREE = {"monthly_quota": None, "rate_limit": None}

HEADERS = {"Authorization": f"Bearer {os.environ['SERVICE_KEY']}", "Content-Type": "application/json"}
from_outpass = Webhook(os.environ["HOOK_SECRET"])
app = FastAPI()


def apply_plan(subscription):
    org_id, status = subscription["metadata"].get("org_id"), subscription["status"]
    # "incomplete" comes before the first payment, and often arrives after the news of it.
    if not org_id or status.startswith("incomplete"):
        return
    is_paid = status in ("active", "trialing", "past_due")
    plan = PLANS.get(subscription["items"]["data"][0]["price"]["lookup_key"]) if is_paid else FREE
    if not plan:
        raise HTTPException(500, "The subscription's price has no lookup key that is in PLANS.")
    url = f"http://localhost:8420/v1/orgs/{quote(org_id, safe='')}"
    change = urllib.request.Request(url, json.dumps(plan).encode(), HEADERS, method="PATCH")
    urllib.request.urlopen(change, timeout=10).close()


@app.post("/hooks/billing", status_code=204)
async def billing(request: Request):
    try:
        event = from_outpass.verify(await request.body(), dict(request.headers))
    except WebhookVerificationError:
        raise HTTPException(401) from None
    if event["data"]["object"]["object"] == "subscription":
        await asyncio.to_thread(apply_plan, event["data"]["object"])
