"""How the searches judge frames. The weights come from random searches on small problems."""

from __future__ import annotations

from ._network import Outlook
from ._pools import Estimate

# The first of each pair lets the frame roam, which suits molecules. The second keeps it near the
# encoding, which suits lattices.
FREE_OUTLOOKS = (
    Outlook((0.09, 0.94), (0.03, 0.94), 0.035),
    Outlook((0.16, 0.92), (0.08, 0.97), 0.17),
)
TREE_OUTLOOKS = Outlook((0.25, 0.94), (0.04, 0.94), 0.12), Outlook((0.4, 0.96), (0.08, 0.96), 0.2)
#: For depth, each outlook is tried with each of these.
IDLE_WEIGHTS = 0.0, 0.1, 0.4

_FREE = Estimate(
    string=1.24,
    in_hand=0.27,
    cost=0.0012,
    near=(0.02, 0.015, 0.014, 0.01),
    least=0.8,
    spread=0.6,
    closed=2.0,
    free=0.8,
    pattern=1.9,
    crowd=2.4,
    age=0.6,
    tableau=0.005,
    ending=0.17,
    differences=0.011,
)
# A search's result is as much luck as weights, so several narrow ones beat a wide one.
FREE_ESTIMATES = (
    _FREE,
    _FREE._replace(diagonal_last=True),
    _FREE._replace(crowd=1.6, differences=0.013, cost=0.0016),
    _FREE._replace(crowd=1.6, differences=0.009, diagonal_last=True),
)
TREE_ESTIMATES = (_FREE._replace(cost=0.004, tableau=0.02, differences=0.02),)
#: For depth, the first estimate is also tried with each of these.
PATTERN_IDLE_WEIGHTS = 0.03, 0.06, 0.12, 0.25
