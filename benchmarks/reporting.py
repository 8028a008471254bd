"""What the Bookkeeper makes of real buffer reports: waits, padding and TCP's goodput.

Emulated time waits for the scheduler, so nothing here depends on the machine's speed.
"""

from unittest.mock import patch

from benchmarks.verdict import conclude
from ulsched_client.bookkeeping.buffers import Buffer
from ulsched_client.emulator import Result, emulate

SMALL = {"file_bytes": 84, "file_load_kbps": 34}  # Every 20 ms on average.
#: Lightly loaded cells. Each has its options, and the figure that is held to 80 ms. A file's
#: delay is mostly the time to send it, so there it is the wait for a grant.
LIGHT = {
    "voice": ({"mix": "voice=5"}, "longest_packet_delay_ms"),
    "poisson": ({"mix": "file=5", **SMALL}, "longest_packet_delay_ms"),
    "bearers": ({"mix": "voice+file=5", **SMALL}, "longest_packet_delay_ms"),
    "files": ({"mix": "file=3"}, "longest_wait_ms"),
}
UPLOADS = {"tcp_alone": "tcp=1", "tcp_several": "tcp=4", "tcp_with_voice": "voice+tcp=2"}
#: Fewer leave the padding uncertain by two points, and the goodput by four.
SEEDS = range(1, 9)


def drops(**options: object) -> list[Result]:
    return [emulate(ttis=1500, warm_up=0, seed=seed, **options) for seed in SEEDS]


def guessed_padding_share(real: list[Result], **options: object) -> float:
    """Of the granted bits: padding beyond what as much payload costs without any guessing."""
    with (
        patch.object(Buffer, "guess", lambda *_: None),
        patch.object(Buffer, "_expected_bytes", lambda *_: 0),
    ):
        plain = drops(**options)
    unavoidable = total(plain, "padding_bytes") / total(plain, "delivered_bytes")
    caused = total(real, "padding_bytes") - unavoidable * total(real, "delivered_bytes")
    return caused / total(real, "granted_bytes")


def total(results: list[Result], key: str) -> float:
    return sum(getattr(result, key) for result in results)


def main() -> None:
    figures: dict[str, float] = {}
    at_most: dict[str, float] = {}
    at_least: dict[str, float] = {}
    cases = {name: options for name, (options, _) in LIGHT.items()}
    for name, options in (cases | {name: {"mix": mix} for name, mix in UPLOADS.items()}).items():
        real, perfect = drops(**options), drops(**options, perfect_buffers=True)
        if name in LIGHT:
            for key in "longest_packet_delay_ms", "longest_wait_ms":
                figures[f"{name}_{key}"] = max(getattr(result, key) for result in real)
            figures[f"{name}_perfect_delay_ms"] = max(r.longest_packet_delay_ms for r in perfect)
            at_most[f"{name}_{LIGHT[name][1]}"] = 80
        else:
            goodputs = total(real, "tcp_goodput_bps"), total(perfect, "tcp_goodput_bps")
            figures[f"{name}_goodput_over_perfect"] = goodputs[0] / goodputs[1]
            at_least[f"{name}_goodput_over_perfect"] = 0.9
        figures[f"{name}_guessed_padding_share"] = guessed_padding_share(real, **options)
        at_most[f"{name}_guessed_padding_share"] = 0.05
    conclude("reporting", figures, at_most, at_least)


if __name__ == "__main__":
    main()
