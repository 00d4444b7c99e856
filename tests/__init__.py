"""The tests, in folders that mirror the source's. What several files share is in support/."""

import os

import pytest

# Before NumPy loads: the test workers and the ranks already fill the cores.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
# Each of the hundreds of processes that the tests start would compile the package anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# glibc keeps freed memory, as fresh pages cost a sixth of the time on a virtual machine.
os.environ.update(MALLOC_MMAP_MAX_="0", MALLOC_TRIM_THRESHOLD_=str(2**29))

pytest.register_assert_rewrite("tests.support")
