"""The HTTP service and the command line."""

import os

# The matrices are small, so BLAS threads would only fight the workers for cores. These variables
# are read when numpy loads, which is why they are set here.
for _library in ("OPENBLAS_NUM", "OMP_NUM", "MKL_NUM", "VECLIB_MAXIMUM"):
    os.environ.setdefault(f"{_library}_THREADS", "1")
