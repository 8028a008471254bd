"""The `ulsched-server` command."""

import logging
import os
import sys
from collections.abc import Callable

from ulsched.platforms import PlatformError, require_engine
from ulsched.server.process.signals import StopSignal
from ulsched.server.settings import Settings, StartupError, parse
from ulsched.server.telemetry import logs

_log = logging.getLogger("ulsched.server")


def main() -> None:
    stop = StopSignal()
    settings = parse(sys.argv[1:], os.environ)
    stop.allow_drain(settings.drain_delay_s)
    status = 1
    with logs.to_stderr(settings.log_level) as stderr:
        try:
            _run(settings, stop, stderr.write)
            _log.info("stopped")
            status = 0
        except (StartupError, PlatformError) as error:
            _log.error("cannot start: %s", error)
        except Exception:
            _log.exception("the server failed")
    # The interpreter's own shutdown waits for threads, and LLVM may crash beneath it mid-compile.
    os._exit(status)


def _run(settings: Settings, stop: StopSignal, write_log: Callable[[bytes], None]) -> None:
    require_engine("the server")
    # gRPC's own log is neither structured nor rate-limited. It reads this on import.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    from ulsched.server.process import lifecycle

    lifecycle.run(settings, stop, write_log)


if __name__ == "__main__":
    main()
