import numpy as np
import pytest

from sharpvoxel.checks.curves import CONVERGENCE
from sharpvoxel.checks.evidence import Case
from sharpvoxel.compute.progress import Progress
from sharpvoxel.errors import InputError
from sharpvoxel.image import as_image


@pytest.mark.parametrize(
    ("facts", "words"), [({"guide": {}}, "guided run"), ({}, "Apply reverse diffusion")]
)
def test_a_result_with_no_flow_says_why(facts, words):
    case = Case(as_image(np.ones((2, 2, 2))), (), None, facts=facts)
    with pytest.raises(InputError, match=words):
        CONVERGENCE.compute(case, Progress())
