"""Evidence about a result, as tables, plots and images. Arrays only."""

from sharpvoxel.checks import curves, figures, lesions, noise, recovery, segments, stacks, trials
from sharpvoxel.checks.evidence import Check

CHECKS: tuple[Check, ...] = (
    stacks.MOTION,
    stacks.LEAVE_ONE_OUT,
    figures.NOISE,
    lesions.LESIONS,
    noise.NOISE_MAP,
    segments.STATISTICS,
    curves.PROFILE,
    curves.SCATTER,
    figures.REFERENCE,
    trials.TEST_ON_THIS_SCAN,
    recovery.RECOVERY,
    curves.CONVERGENCE,
    curves.THRESHOLDS,
    trials.TENSORS,
)
