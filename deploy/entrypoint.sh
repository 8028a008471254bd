#!/bin/sh
# The image's entry point: starts ulsched-server on the kernels that were compiled into the image.
# --compile compiles them, at build time. --health asks the running server whether it serves.
set -eu
root=$(dirname "$(dirname "$0")")

if [ "${1:-}" = --health ]; then
    exec "$root/bin/python" -I -S -c '
import http.client, os, sys
server = http.client.HTTPConnection("127.0.0.1", int(os.environ.get("ULSCHED_METRICS_PORT") or 9464))
server.request("GET", "/healthz")
sys.exit(server.getresponse().status != 200)'
fi

has_x86_64_v3() {
    for flag in avx avx2 bmi1 bmi2 f16c fma abm movbe xsave; do
        grep -qsw "$flag" /proc/cpuinfo || return 1
    done
}

# Numba keys its cache on the exact CPU. Kernels built for a level serve every CPU that has it.
if [ -z "${NUMBA_CPU_NAME:-}" ] && has_x86_64_v3; then
    export NUMBA_CPU_NAME=x86-64-v3 NUMBA_CPU_FEATURES=
fi

export ULSCHED_CACHE_DIR="${ULSCHED_CACHE_DIR:-$root/cache}"

if [ "${1:-}" = --compile ]; then
    "$root/bin/python" -c 'from ulsched.engine import warm_up; warm_up()'
    exec chmod -R a+rX "$ULSCHED_CACHE_DIR"
fi

exec "$root/bin/ulsched-server" "$@"
