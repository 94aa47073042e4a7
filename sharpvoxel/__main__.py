"""The `sharpvoxel` program, and `python -m sharpvoxel`."""

import gc
import sys

from sharpvoxel.cli.main import main


def run() -> None:
    # Most of a short command goes on importing Numba, whose many objects are never garbage.
    gc.set_threshold(200_000)
    code = main()
    gc.freeze()
    sys.exit(code)


if __name__ == "__main__":
    run()
