#!/bin/sh
# The image's entry point: starts ulsched-server.
# --health asks the running server whether it serves.
set -eu
root=$(dirname "$(dirname "$0")")

if [ "${1:-}" = --health ]; then
    exec "$root/bin/python" -I -S -c '
import http.client, os, sys
server = http.client.HTTPConnection("127.0.0.1", int(os.environ.get("ULSCHED_METRICS_PORT") or 9464))
server.request("GET", "/healthz")
sys.exit(server.getresponse().status != 200)'
fi

exec "$root/bin/ulsched-server" "$@"
