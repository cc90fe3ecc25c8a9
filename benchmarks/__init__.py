"""Long studies. Run one with `python -m benchmarks.NAME`; docs/validation.md reports them."""

import os

# Replications run in parallel processes, and timings should not depend on a BLAS thread pool.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
