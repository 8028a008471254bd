"""Writes what the C++ bookkeeper needs of the service's LTE tables, as the header that is named."""

import sys
from pathlib import Path

import numpy as np

from ulsched.model import limits
from ulsched.radio.lte import link, tables


def braced(array: np.ndarray) -> str:
    if array.ndim == 1:
        return "{" + ", ".join(repr(value).lower() for value in array.tolist()) + "}"
    return "{" + ",\n".join(braced(row) for row in array) + "}"


def header() -> str:
    both = (False, True)
    thresholds_db = np.array([[link.built_in_thresholds_db(s, qam) for qam in both] for s in both])
    return f"""// Written by {Path(__file__).name}.
#pragma once

namespace ulsched {{
namespace detail {{

constexpr int kMaxRnti = {limits.MAX_RNTI};
constexpr int kMaxRbs = {limits.MAX_RBS};
constexpr int kNumMcs = {tables.NUM_MCS};
constexpr int kNumCategories = {tables.NUM_CATEGORIES};
constexpr bool kHas64Qam[kNumCategories] = {braced(tables.HAS_64QAM)};
// By sounding, 64QAM, RBs and MCS.
constexpr double kBuiltInThresholdsDb[2][2][kMaxRbs + 1][kNumMcs] = {braced(thresholds_db)};

}}  // namespace detail
}}  // namespace ulsched
"""


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(header())
