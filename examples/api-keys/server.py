from fastapi import FastAPI

from outpass_client import AsgiAuth
from outpass_client.fastapi import Caller

app = FastAPI()
app.add_middleware(AsgiAuth, url="http://localhost:8420", skip=["/docs", "/openapi.json"])


@app.get("/api/orders")
def orders(caller: Caller):
    return {"orders_of": caller.org_id}
