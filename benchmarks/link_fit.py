"""Fits the link models' gaps to the measured points: `python -m benchmarks.link_fit`.

Prints the coefficients for each radio's `link.py`, and the errors on points that a fit leaves out.
"""

import numpy as np

from ulsched.radio.link import least_sinr_db, raised_db
from ulsched.radio.lte import link, tables
from ulsched.radio.nr import link as nr_link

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
    plain_db = raised_db(rows[~held_out, -1], 1 / share)  # As if without control bits.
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


def nr_gaps() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By point: the terms, the gap in dB, and a number for its MCS."""
    order, nominal_rate, bits, sinr_db = nr_link.measured_points().T
    # A block fills whole symbols, which lifts the rate of the shortest by up to 7%.
    rate = bits / (np.floor(bits / nominal_rate / order) * order)
    gap_db = sinr_db - least_sinr_db(order * rate)
    return nr_link.gap_terms(order, rate, bits), gap_db, order + nominal_rate


def nr_fit() -> np.ndarray:
    return np.linalg.lstsq(*nr_gaps()[:2], rcond=None)[0]


def nr_held_out_errors_db() -> np.ndarray:
    """Of each point, from a fit to every MCS but its own, with the thresholds' allowance."""
    terms, gap_db, mcs = nr_gaps()
    errors_db = np.empty_like(gap_db)
    for each in np.unique(mcs):
        seen = mcs != each
        coefficients = np.linalg.lstsq(terms[seen], gap_db[seen], rcond=None)[0]
        errors_db[~seen] = terms[~seen] @ coefficients - gap_db[~seen]
    return errors_db + nr_link.ALLOWANCE_DB * nr_link.measured_points()[:, 1]


def report(name: str, errors_db: np.ndarray) -> None:
    print(
        f"{len(errors_db)} points {name}: {np.mean(errors_db <= 0.4):.1%} within 0.4 dB, "
        f"95% within {np.quantile(errors_db, 0.95):.2f} dB, worst {errors_db.max():.2f} dB"
    )


def main() -> None:
    print("LTE: GAP_COEFFICIENTS_DB =", fit().round(3).tolist())
    rows, held_out = points()
    for name, chosen in (("fitted", ~held_out), ("held out", held_out)):
        report(name, np.abs([error_db(row) for row in rows[chosen]]))
    print("NR: GAP_COEFFICIENTS_DB =", nr_fit().round(3).tolist())
    report("held out, one MCS at a time", np.abs(nr_held_out_errors_db()))


if __name__ == "__main__":
    main()
