"""Many seeded calls in one start of R."""

import subprocess

import numpy as np
import pytest

from tests.needs import rscript


def as_r(value):
    """Hexadecimal numbers reach R to the last bit."""
    if isinstance(value, bool | str):
        return str(value).upper() if isinstance(value, bool) else repr(value)
    array = np.asarray(value, float)
    if array.size > 1 and (array == 1).all() and array.ndim == 1:
        return f"rep(1, {array.size})"
    numbers = f"c({', '.join(x.hex().replace('inf', 'Inf') for x in array.ravel('F').tolist())})"
    numbers = f"as.numeric({numbers.replace(', ', ',' + chr(10))})"
    return f"matrix({numbers}, {len(array)})" if array.ndim == 2 else numbers


def evaluated(folder, codes):
    """The numbers of each piece of code, with matrices column by column."""
    rscript("MASS", "mvtnorm")
    lines = [f'writeBin(as.double({{{code}}}), "{at}.bin")' for at, code in enumerate(codes)]
    (folder / "calls.R").write_text("\n".join(["library(MASS); library(mvtnorm)", *lines]))
    subprocess.run(["Rscript", "-e", "source('calls.R')"], cwd=folder, check=True)
    return [np.fromfile(folder / f"{at}.bin") for at in range(len(codes))]


# The reference BLAS adds from left to right and rounds each product, so both of these come to 0.
IS_REFERENCE = """
options(matprod = "blas")
long <- crossprod(c(2^53, rep(1, 62), -2^53), matrix(1, 64, 8))
fused <- crossprod(c(-1, 1 + 2^-30), matrix(c(1, 1 - 2^-30), 2, 8))
options(matprod = "default")
R.version$arch == "x86_64" && all(c(long, fused) == 0)
"""


def skip_unless(is_reference):
    if not is_reference:
        pytest.skip("left out: R does not use the reference BLAS on x86-64")
