#!/bin/sh
# Sends a template, then reads the balance. Needs FRANKER_API_KEY.
set -e
api="${FRANKER_URL:-http://127.0.0.1:8000}/api/v1"

curl --silent --show-error --fail-with-body "$api/messages" \
  -H "Authorization: Bearer $FRANKER_API_KEY" \
  -H "Content-Type: application/json" \
  -d '{"to": "+919876500001", "type": "template",
       "template": {"name": "offer", "language": {"code": "en"},
                    "components": [{"type": "body", "parameters": [{"type": "text", "text": "Asha"}]}]}}'
echo

curl --silent --show-error --fail-with-body "$api/balance" -H "Authorization: Bearer $FRANKER_API_KEY"
echo
