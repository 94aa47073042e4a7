"""`python -m sharpvoxel`."""

from sharpvoxel.batch.cli import main

raise SystemExit(main())
