import json

import pytest

from sharpvoxel.records.presets import Step, load_preset, save_preset
from sharpvoxel.records.text_files import write_csv

STEPS = [
    Step.from_keywords({"method": "gerig", "kappa": 7.5}),
    Step.from_keywords({"method": "refined", "factor": [3, 1, 1]}),
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_preset_reads_back_however_an_editor_saved_it(tmp_path, encoding):
    save_preset(path := tmp_path / "préset.json", "Tête", STEPS)
    text = json.dumps(json.loads(path.read_text()), indent="\t", ensure_ascii=False)
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_preset(path) == STEPS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("{\n,", "line 2"),
        ("[]", "not a SharpVoxel preset"),
        ({"format_version": 2}, "newer SharpVoxel"),
        ({"format_version": "1"}, "without quotes"),
        ({"steps": []}, "list of"),
        ({"steps": [{"kappa": 1}]}, "name its method"),
        ({"steps": [{"method": "gerig", "kappa": "1,5"}]}, "kappa must be"),
    ],
)
def test_a_bad_preset_is_named_with_its_fault(tmp_path, content, words):
    base = {"format": "sharpvoxel-preset", "format_version": 1}
    (tmp_path / "p.json").write_text(
        content if isinstance(content, str) else json.dumps(base | content)
    )
    with pytest.raises(ValueError, match=f"p.json.*{words}"):
        load_preset(tmp_path / "p.json")


def test_text_in_a_csv_is_never_a_formula(tmp_path):
    write_csv(tmp_path / "t.csv", [["=1+1", "-x", 'a,"b"', -2.5, "é"]])
    assert (tmp_path / "t.csv").read_bytes() == '\ufeff\'=1+1,\'-x,"a,""b""",-2.5,é\r\n'.encode()
