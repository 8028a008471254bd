"""Keeps the workers running, and merges what they report.

A single grpcio worker lives in the main process. Every other worker is a process of its own.
"""

import dataclasses
import logging
import os
import socket
import threading
import time
from collections.abc import Callable

from ulsched.server.addresses import Address, claim_port
from ulsched.server.process.child import Child
from ulsched.server.process.line import Assignment, Order
from ulsched.server.process.pulse import usage_of
from ulsched.server.process.signals import StopSignal
from ulsched.server.process.warming import warm_engines
from ulsched.server.rpc.grpcio.port import GrpcioPort
from ulsched.server.rpc.grpcio.probe import PROBE_TIMEOUT_S
from ulsched.server.rpc.tls import Keys
from ulsched.server.settings import EXIT_S, GRACE_S, Settings, StartupError
from ulsched.server.telemetry import series
from ulsched.server.telemetry.capture import Capture, Folder
from ulsched.server.telemetry.recorder import Totals, merged, without_gauges, zeros
from ulsched.server.telemetry.series import slot

_ANSWER_TIMEOUT_S = 0.25
_START_PERIOD_S = 0.02
_WATCH_PERIOD_S = 0.5
#: A worker that keeps dying is replaced no more often than this.
_SHORTEST_LIFE_S = 1.0

_log = logging.getLogger(__name__)


class Supervisor:
    def __init__(
        self, settings: Settings, keys: Keys | None, folder: Folder, log: Callable[[bytes], None]
    ) -> None:
        self._settings = settings
        self._keys = keys
        self._folder = folder
        self._log = log
        self._local: GrpcioPort | None = None
        self._children: list[Child] = []
        self._routine = Order.REPORT
        self._lock = threading.Lock()
        # What dead workers had counted, so that no counter goes back.
        self._retired = zeros()

    def start(self, address: Address) -> Address:
        """Starts the workers, cold, and returns the grpcio port's address."""
        settings = self._settings
        # For a single worker only for the error's sake: gRPC does not say why it could not bind.
        self._claim = claim_port(address)
        if settings.workers == 1:
            self._claim.close()
            self._local = GrpcioPort(settings, self._keys, Capture(settings, self._folder.save))
            address = self._local.listen(address)
        else:
            address = address._replace(port=self._claim.getsockname()[1])
            # Processes cannot share a Unix socket's path, so the first worker has it.
            others = dataclasses.replace(settings, unix_socket=None)
            for each in [settings] + [others] * (settings.workers - 1):
                self._children.append(self._spawn(Assignment(each, self._keys, address)))
        for core in settings.realtime_cores or [None] * settings.realtime_workers:
            self._children.append(self._spawn(Assignment(settings, self._keys, core=core)))
        return address

    def warm(self, stop: StopSignal) -> bool:
        """Returns True once all workers are warm, or False if told to stop first."""
        if self._local and (engines := warm_engines(self._settings.threads, stop, stop.wait)):
            self._local.admit_calls(engines)
        return self._await_children(stop, lambda child: child.status.is_warm)

    def declare_serving(self, stop: StopSignal) -> bool:
        if self._local:
            self._local.health.start_serving()
        self._routine = Order.SERVE
        return self._await_children(stop, _is_serving)

    def watch_until(self, stop: StopSignal) -> None:
        while not stop.wait(_WATCH_PERIOD_S):
            for index, child in enumerate(self._children):
                if child.is_alive and child.is_frozen():
                    fields = {"worker_pid": child.process.pid}
                    _log.error("killing a frozen worker", extra={"fields": fields})
                    child.process.kill()
                elif child.is_alive:
                    # Also between scrapes, so that a worker takes few counts to its grave.
                    child.ask(self._routine)
                elif time.monotonic() - child.born_s >= _SHORTEST_LIFE_S:
                    self._replace(index)

    def drain(self) -> None:
        give_up_s = time.monotonic() + self._settings.drain_delay_s + GRACE_S + EXIT_S / 2
        for child in self._children:
            child.process.terminate()
            child.ask(Order.REPORT)  # Wakes a real-time worker.
        if self._local:
            self._local.drain()
        for child in self._children:
            child.await_end(give_up_s)

    def hand_over(self, connected: socket.socket) -> None:
        """Gives a real-time connection to the fit worker that has the fewest."""
        workers = [child for child in self._children if child.is_realtime]
        workers.sort(key=lambda c: (c.is_lagging, not _is_serving(c), c.num_connections))
        for worker in workers:
            if worker.hand_over(connected):
                return

    def totals(self) -> Totals:
        self._ask_all(self._routine, self._children, _ANSWER_TIMEOUT_S)
        with self._lock:
            totals = merged([self._retired, *map(_current_totals, self._children)])
            pids = [child.process.pid for child in self._children if child.is_alive]
        if self._local:
            totals = merged([totals, self._local.totals()])
            pids.append(os.getpid())
        totals[slot(series.MEMORY)] = sum(map(_resident_bytes, pids))
        totals[slot(series.REALTIME_WORKERS)] = sum(child.is_realtime for child in self._children)
        totals[slot(series.CAPTURED)] = self._folder.num_saved
        totals[slot(series.BUILD, *series.BUILD.series[0])] = 1
        return totals

    def is_healthy(self) -> bool:
        """Whether each port has a worker that is SERVING, and every such worker answers."""
        if self._local and not (self._local.health.is_serving and self._local.answers()):
            return False
        if not self._ask_all(Order.PROBE, [*filter(_is_serving, self._children)], PROBE_TIMEOUT_S):
            return False
        serving = {child.is_realtime for child in self._children if _is_serving(child)}
        return serving == {child.is_realtime for child in self._children}

    def _spawn(self, assignment: Assignment) -> Child:
        return Child(assignment, self._folder.save, self._log)

    def _ask_all(self, order: Order, children: list[Child], timeout_s: float) -> bool:
        asked = [(child, child.ask(order)) for child in children]
        give_up_s = time.monotonic() + timeout_s
        return all([child.hear(number, give_up_s) for child, number in asked])

    def _await_children(self, stop: StopSignal, is_ready: Callable[[Child], bool]) -> bool:
        while not stop.is_set:
            if not all(child.is_alive for child in self._children):
                raise StartupError("a worker died before it was ready")
            self._ask_all(self._routine, self._children, _ANSWER_TIMEOUT_S)
            if all(map(is_ready, self._children)):
                return True
            stop.wait(_START_PERIOD_S)
        return False

    def _replace(self, index: int) -> None:
        dead = self._children[index]
        fields = {"worker_pid": dead.process.pid, "status": dead.process.returncode}
        _log.warning("replacing a dead worker", extra={"fields": fields})
        replacement = self._spawn(dead.assignment._replace(is_replacement=True))
        with self._lock:
            self._retired = merged([self._retired, _current_totals(dead)])
            self._retired[slot(series.RESTARTS)] += 1
            self._children[index] = replacement


def _is_serving(child: Child) -> bool:
    gauge = series.REALTIME_SERVING if child.is_realtime else series.SERVING
    return child.is_alive and bool(child.status.totals[slot(gauge)])


def _current_totals(child: Child) -> Totals:
    """A dead worker's counters stand; its gauges do not."""
    return child.status.totals if child.is_alive else without_gauges(child.status.totals)


def _resident_bytes(pid: int) -> float:
    usage = usage_of(pid)
    return usage.resident_bytes if usage else float("nan")
