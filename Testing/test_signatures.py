import ast

from Testing.scans import ROOT


def test_no_function_takes_eight_positional_arguments():
    sources = sorted((ROOT / "sharpvoxel").rglob("*.py"))
    crowded = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in sources
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        and len(node.args.posonlyargs + node.args.args) >= 8
    ]
    assert sources
    assert not crowded, "bundle what travels together in a NamedTuple"
