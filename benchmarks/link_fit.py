"""Fits the link model's gap to the measured points: `python -m benchmarks.link_fit`.

Prints the coefficients for `ulsched/radio/lte/link.py`, and the errors on the points that the fit
leaves out.
"""

import numpy as np

from ulsched.radio.lte import link, tables

HELD_OUT_WIDTHS = (2, 6)
HELD_OUT_MCS = (4, 12, 18, 26)


def points() -> tuple[np.ndarray, np.ndarray]:
    """The points at which some SINR sufficed, and which of them the fit must not see."""
    rows = link.measured_points()
    rows = rows[np.isfinite(rows[:, -1])]
    return rows, np.isin(rows[:, 0], HELD_OUT_MCS) | np.isin(rows[:, 1], HELD_OUT_WIDTHS)


def fit() -> np.ndarray:
    rows, held_out = points()
    mcs, width, sounding, uci_bits, has_64qam = rows[~held_out, :-1].astype(int).T
    share = link.data_share(width, uci_bits)[np.arange(len(mcs)), mcs]
    plain_db = link.raised_db(rows[~held_out, -1], 1 / share)  # As if without control bits.
    order = tables.MODULATION_ORDER[np.where(has_64qam, 0, 4), mcs]
    gap_db = plain_db - link.shannon_db(width, mcs, sounding)
    return np.linalg.lstsq(link.gap_terms(width, mcs, sounding, order), gap_db, rcond=None)[0]


def error_db(row: np.ndarray) -> float:
    mcs, width, sounding, uci_bits, has_64qam = row[:-1].astype(int)
    thresholds_db = link.mcs_thresholds_db(
        width,
        sounding_subframe=sounding,
        ue_category=0 if has_64qam else 4,
        uci_weighted_bits=uci_bits,
    )
    return thresholds_db[mcs] - row[-1]


def main() -> None:
    print("GAP_COEFFICIENTS_DB =", fit().round(3).tolist())
    rows, held_out = points()
    for name, chosen in (("fitted", ~held_out), ("held out", held_out)):
        errors = np.abs([error_db(row) for row in rows[chosen]])
        print(
            f"{len(errors)} points {name}: {np.mean(errors <= 0.4):.1%} within 0.4 dB, "
            f"95% within {np.quantile(errors, 0.95):.2f} dB, worst {errors.max():.2f} dB"
        )


if __name__ == "__main__":
    main()
