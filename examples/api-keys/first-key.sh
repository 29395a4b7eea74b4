#!/bin/sh
# Makes an organization and an API key, and calls server.ts with it. Run it where `outpass serve` runs.
set -eu

SERVICE_KEY=$(outpass service-key create --name backend)
post() { curl -sSw '\n' "http://localhost:8420$1" -H "Authorization: Bearer $SERVICE_KEY" -H 'Content-Type: application/json' -d "$2"; }

post /v1/orgs '{"id": "acme", "name": "Acme"}'
KEY=$(post /v1/orgs/acme/api-keys '{"name": "CI", "level": "read"}' | sed -E 's/.*"token":"([^"]+)".*/\1/')

curl -sSw '\n' http://localhost:3000/api/orders -H "Authorization: Bearer $KEY"            # {"orders_of":"acme"}
curl -sSw '\n' http://localhost:3000/api/orders -H "Authorization: Bearer $KEY" -X DELETE  # 403 insufficient_scope
curl -sSw '\n' http://localhost:3000/api/orders                                            # 401 missing_credential
