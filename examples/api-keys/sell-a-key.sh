#!/bin/sh
# Makes a customer and a key with a scope, and calls server.ts with it. Run it where `outpass serve` runs.
set -eu

. ./secrets.sh
SERVICE_KEY=$(outpass service-key create --name backend)
post() { curl -sSw '\n' "http://localhost:8420$1" -H "Authorization: Bearer $SERVICE_KEY" -H 'Content-Type: application/json' -d "$2"; }

post /v1/orgs '{"id": "globex", "name": "Globex"}'
KEY=$(post /v1/orgs/globex/api-keys '{"name": "Shop", "level": "read", "scopes": ["orders:read"]}' | sed -E 's/.*"token":"([^"]+)".*/\1/')

curl -sSiw '\n' http://localhost:3000/api/orders -H "X-API-Key: $KEY"
