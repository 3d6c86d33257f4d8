"""The first seeds of fuzzing.py."""

import pytest
from fuzzing import Fuzzer


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzzing")


@pytest.mark.parametrize(
    ("target", "seeds"),
    [
        ("formula", 3000),
        ("quantity", 400),
        ("parameter", 150),
        ("msh", 400),
        ("xdmf", 300),
        ("image", 40),
        ("labels", 300),
        ("surface", 25),
        ("scan", 100),
    ],
)
def test_damaged_input_gives_a_result_or_a_remedy(folder, target, seeds):
    outcomes = {getattr(Fuzzer(seed), target)(folder) for seed in range(seeds)}
    assert outcomes == {True, False}
