"""Numbers that tell stored work from the work of today's code.

Finished shards, checkpoints and predictions are reused when their settings match. Raise a step's
number with any change to what it computes; `tests/test_revisions.py` fails if you forget.
"""

RENDER = 1
TRAIN = 2
EVALUATE = 2
