from dataclasses import replace

import numpy as np
import pytest

from sharpvoxel.engine.further_inputs import FurtherInputs, affine_of, placed, with_further
from sharpvoxel.engine.method import Outcome
from sharpvoxel.errors import InputError
from sharpvoxel.image import Grid, as_image
from sharpvoxel.methods import diffusion
from sharpvoxel.records.provenance import make_record

IJK_TO_RAS = np.array([[0, 0, 3.0, 5], [1, 0, 0, 6], [0, -2, 0, 7], [0, 0, 0, 1]])
SCAN = placed(as_image(np.zeros((4, 5, 6)), (3, 2, 1)), "first", IJK_TO_RAS)
OTHER = replace(SCAN, name="other")
ALONE = diffusion.METHOD
NEEDY = replace(ALONE, further=FurtherInputs("guide", "Guide", "Choose one.", required=True))


def test_a_crop_and_its_result_keep_their_place_and_their_further_inputs():
    part = with_further(SCAN, [OTHER]).cropped(np.s_[1:3, 2:5, 3:6])
    grid = Grid((4, 3, 3), (0.5, 1, 1), (-0.25, 0, 0))
    np.testing.assert_allclose(affine_of(part) @ (0, 0, 1, 1), IJK_TO_RAS @ (4, 2, 1, 1))
    np.testing.assert_allclose(affine_of(part, grid) @ (1, 0, 0, 1), IJK_TO_RAS @ (3, 2, 1.25, 1))
    assert (part.further[0].shape, part.whole_shape) == ((4, 5, 6), (4, 5, 6))


@pytest.mark.parametrize(
    ("method", "further", "words"),
    [
        (ALONE, [OTHER], "takes one scan. Leave “other” out"),
        (NEEDY, [], "needs more than one scan"),
        (NEEDY, [OTHER, OTHER], "only one"),
        (NEEDY, [replace(OTHER, channels=OTHER.channels * 2)], "“other” has several channels"),
        (NEEDY, [replace(OTHER, channels=(np.zeros((1, 5, 6)),))], "“other” is not a volume"),
        (NEEDY, [replace(OTHER, affine=np.zeros((4, 4)))], "position of “other”"),
        (NEEDY, [replace(OTHER, affine=np.full((4, 4), np.nan))], "position of “other”"),
    ],
)
def test_unusable_further_inputs_are_refused_by_name(method, further, words):
    with pytest.raises(InputError, match=words):
        method.run(with_further(SCAN, further), method.settings())


def test_a_record_lists_every_input_with_its_place():
    outcome = Outcome(np.zeros((1, 4, 5, 6), "f4"), channel_settings=[ALONE.settings()])
    record = make_record(NEEDY, outcome, with_further(SCAN, [OTHER]), [("first", SCAN.channels)])
    first, other = record["inputs"]
    assert (other["name"], other["role"], other["sha256"]) == ("other", "guide", first["sha256"])
    assert first["affine"] == other["affine"] == IJK_TO_RAS[:, [2, 1, 0, 3]].tolist()
