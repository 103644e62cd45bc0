"""Settings that must be made before NumPy and scikit-learn are imported."""

import os

# On a busy machine, OpenMP's threads spin while they wait for each other. The docs' boosted trees
# then take minutes instead of a second.
os.environ.setdefault("OMP_NUM_THREADS", "1")
