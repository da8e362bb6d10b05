"""What it means that the promise was kept, in every report, score and trial."""

import numpy as np

from controller.model.arrays import Floats

KEPT_SHARE = 0.9  # of the promise
HALVED_SHARE = 0.5


def promise_shares(speed_mbps: Floats, promise_mbps: Floats) -> Floats:
    """NaN where there are no users, and so no promise."""
    return np.asarray(speed_mbps / np.where(promise_mbps > 0, promise_mbps, np.nan))


def promise_figures(shares: Floats) -> dict[str, float]:
    """Of the team-periods that have users."""
    known = shares[~np.isnan(shares)]
    return {
        "kept_ratio": float((known >= KEPT_SHARE).mean()) if len(known) else 1.0,
        "halved_ratio": float((known < HALVED_SHARE).mean()) if len(known) else 0.0,
    }
