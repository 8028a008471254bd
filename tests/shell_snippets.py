"""Turns a shell snippet of the docs into lines that are short and reach only the test's server.

`RULES` has one rule for each program. It checks what it can at once, and gives the command to run
in that one's place. A program or a piece of shell syntax without a rule is an error.
"""

import re
import shlex
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import typer

from ulsched.server import settings
from ulsched_client.cli.app import app

ROOT = Path(__file__).parents[1]
_TIMEOUT_S = 300  # A first run compiles.

_SHORT_NETWORK = "--ttis 10 --warm-up 0"
#: The commands of `ulsched` that run, and the flags that are added. The last of a flag wins.
#: Targets of latency are lifted, as they depend on the machine.
RUN_WITH = {
    "demo": "--target {target}",
    "schedule": "--target {target}",
    "explain": "--target {target}",
    "check": "",
    "thresholds": "",
    "load": "--target {target} --rate 20 --duration 0.1 --warm-up 0 --timeout 60"
    " --max-p99-ms 1e6 --max-missed-share 1 --max-failed-share 0",
    "emulate": _SHORT_NETWORK,
    "compare": f"{_SHORT_NETWORK} --drops 2 --jobs 1",
}
#: A study or a search takes minutes at any size, so it is only parsed.
LONG_WORDS = {"reproduce", "--find-max-rate", "--voice-capacity"}


class SnippetError(Exception):
    pass


def _exist(paths):
    """A command, since an earlier one may write them."""
    return ["ls", "-d", "--", *map(str, paths)]


def _ulsched(words, target):
    command, arguments = typer.main.get_command(app), words[1:]
    while arguments and arguments[0] in getattr(command, "commands", ()):
        command, arguments = command.commands[arguments[0]], arguments[1:]
    if arguments and hasattr(command, "commands") and not arguments[0].startswith("-"):
        raise SnippetError(f"no such command: {arguments[0]}")
    given = None
    with suppress(typer.Exit):  # After --help or --version.
        given = command.make_context("ulsched", arguments).params
    if given is None:
        return ["true"]
    if LONG_WORDS.intersection(words):
        return _exist(given.get("paths") or ())
    if given.get("target") not in (None, target) or given.get("cluster"):
        raise SnippetError("a command that runs may name only a server on 127.0.0.1")
    if words[1] not in RUN_WITH:
        raise SnippetError(f"no rule for ulsched {words[1]}: add it to RUN_WITH")
    added = RUN_WITH[words[1]].format(target=target).split()
    return ["timeout", str(_TIMEOUT_S), sys.executable, "-m", "ulsched_client", *words[1:], *added]


def _server(words, target):
    """It never ends, so it is only parsed. The files that it names are the reader's."""
    try:
        settings.parse(words[1:], {})
    except SystemExit as ended:
        if ended.code:
            raise SnippetError("ulsched-server refuses these flags") from None
    return ["true"]


def _make(words, target):
    """Each goal must have a recipe, and each variable must reach one."""
    command = ["make", "--dry-run", "--always-make", *words[1:]]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=_TIMEOUT_S)
    if done.returncode or "Nothing to be done" in done.stdout:
        raise SnippetError(done.stderr or done.stdout)
    for name, _, value in (word.partition("=") for word in words):
        if value not in done.stdout:
            raise SnippetError(f"no recipe uses {name}")
    return ["true"]


def _foreign(words, target):
    """It installs, or needs a daemon. The paths that it names must be in the repository."""
    paths = [word for word in words if re.fullmatch(r"[\w.-]+/[\w./-]*", word)]
    return _exist(ROOT / path for path in paths if not path.startswith(("build/", "dist/")))


def _built(words, target):
    """It needs a compiler and libraries, so make must know how to build it."""
    return _make(["make", words[0]], target)


RULES = {
    "ulsched": _ulsched,
    "ulsched-server": _server,
    "make": _make,
    "build/": _built,
    **dict.fromkeys(("apt-get", "cmake", "docker", "kubectl", "pip"), _foreign),
}


def _in_place_of(words, target):
    redirection = []
    if words[-2:-1] == [">"] and re.fullmatch(r"[\w.-]+", words[-1]):
        words, redirection = words[:-2], words[-2:]
    for word in words:
        if re.fullmatch(r"[();<>|&]+|.*[$`].*", word):
            raise SnippetError(f"no rule for the shell's {word}")
    program = "".join(words[0].partition("/")[:2])
    if program not in RULES:
        raise SnippetError(f"no rule for {words[0]}: add one to RULES")
    return " ".join([shlex.join(RULES[program](words, target)), *redirection])


def bounded(line, target):
    """For one line of commands joined by `|` or `&&`. Empty for a comment."""
    lexer = shlex.shlex(line, posix=True, punctuation_chars=True)
    lexer.whitespace_split = True
    parts, words = [], []
    try:
        for word in lexer:
            if word in ("|", "&&"):
                parts += [_in_place_of(words, target), word]
                words = []
            else:
                words.append(word)
        return " ".join([*parts, _in_place_of(words, target)]) if parts or words else ""
    except Exception as error:  # Also the parsers' own.
        raise SnippetError(f"{line}: {error}") from error
