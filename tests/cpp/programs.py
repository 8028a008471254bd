"""The programs of client/cpp/tests/, as `make test-cpp` builds them."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path
from tempfile import NamedTemporaryFile

from google.protobuf.message import Message

from tests.server.load import stream_message
from tests.support import checked
from ulsched.v1 import scheduler_pb2 as pb

ROOT = Path(__file__).parents[2]
BUILD = ROOT / "build" / "cpp"
REMOTE = BUILD / "checked" / "tests" / "c" / "remote"
REPLAY = BUILD / "checked" / "tests" / "cxx" / "replay"
NO_TIMEOUT = 2**63 - 1
HOUR_MS = 3_600_000


def word(value):
    if isinstance(value, Message):
        return "x" + value.SerializeToString().hex()
    return str(int(value) if isinstance(value, bool) else value)


def parsed(kind, text):
    return kind.FromString(bytes.fromhex(text.removeprefix("x")))


def replay(calls, program=REPLAY):
    """The answer to each call, which is a name and its arguments."""
    lines = "".join(" ".join(map(word, call)) + "\n" for call in calls)
    done = subprocess.run([program], input=lines, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


class Remote:
    """A connection in a C program."""

    def __init__(self, process, streamed):
        self._process, self._streamed = process, streamed
        self.proc = Path(f"/proc/{process.pid}")
        self.greeting = process.stdout.readline().strip()

    def ask(self, command):
        print(command, file=self._process.stdin, flush=True)
        line = self._process.stdout.readline()
        assert line, f"it ended with status {self._process.wait()} at {command!r}"
        return line.strip()

    def send(self, request, timeout_us=NO_TIMEOUT):
        """Gives "sent", or why not."""
        if isinstance(request, Message):
            request = stream_message([request]) if self._streamed else request.SerializeToString()
        with NamedTemporaryFile(buffering=0) as file:
            file.write(request)
            return self.ask(f"send {timeout_us} {file.name}")

    def poll(self):
        return self._reply(self.ask("poll"))

    def wait(self):
        """Sleeps on the descriptor alone."""
        return self._reply(self.ask("wait"))

    def response(self, request):
        status, body = self.wait()
        assert status == 0, body
        if self._streamed:
            response = pb.ScheduleStreamResponse.FromString(body).outcomes[0].response
        else:
            response = pb.ScheduleResponse.FromString(body)
        assert response.tti == request.tti
        return checked(request, response)

    def schedule(self, request, timeout_us=NO_TIMEOUT):
        assert self.send(request, timeout_us) == "sent"
        return self.response(request)

    def failure(self, request):
        """Why there is no response, whether that shows at once or later."""
        if (refusal := self.send(request)) != "sent":
            return refusal
        status, text = self.wait()
        assert status == 14
        return text.decode()

    def count(self, folder):
        return len(list((self.proc / folder).iterdir()))

    def resident_bytes(self):
        return int((self.proc / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    @staticmethod
    def _reply(line):
        status, _, body = line.partition(" ")
        return (int(status), bytes.fromhex(body)) if line else None


@contextmanager
def remote(target, streamed=True, give_up_ms=HOUR_MS, backoff_ms=(0, 0), program=REMOTE, **env):
    command = [program, *map(word, (target, streamed, give_up_ms, *backoff_ms))]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, text=True, env=os.environ | env, **pipes) as process:
        try:
            yield Remote(process, streamed)
        except BaseException:
            process.kill()
            raise
    assert process.returncode == 0
