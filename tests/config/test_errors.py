"""A refusal names the file, line, key, cause and remedy."""

import pytest
from config_samples import CLEAN, changed, errors, load
from hypothesis import given, settings
from hypothesis import strategies as st

from anisophase.base import limits
from anisophase.checks.summary import describe
from anisophase.checks.warnings import config_warnings
from anisophase.config import ConfigError, dump_config
from anisophase.materials.loading import load_config

HEXAGON = "kind: hexagon, delta: 0.01"


@pytest.mark.parametrize(
    ("old", "new", "start", "words"),
    [
        ("128", "100", "4: mesh.fine:", "Use 64 or 128"),
        ("128", "8", "4: mesh.fine:", "Use 16 or 32"),
        ("128", "2**31", "4: mesh.fine:", "limit in 2d"),
        ("128", "128.5", "4: mesh.fine:", "whole number"),
        ("128", "true", "4: mesh.fine:", "not a number"),
        ("128", "", "4: mesh.fine:", "empty"),
        ("[0.5, 0.5]", "[0.5, 0.52]", "3: mesh.coarse:", "1 or 1.0625 long"),
        ("[0.5, 0.5]", "[0.5, -0.5]", "1: domain.upper:", "not above"),
        ("[0.5, 0.5]", "[0.5, 0.5, 0.5]", "1: domain.upper:", "3 entries"),
        ("  fine", "\tfine", "4:", "tab"),
        ("  fine", "   fine", "4:", "indentation"),
        ("fine: 128", "fine:128", "4:", "space after the colon"),
        ("delta: 0.01", "delta:0.01", "8: anisotropy.delta:0.01:", "with a space"),
        ("0.01}", "0.01", "8:", "Close the bracket"),
        ("fine: 128", "fine: 128\n  Fine: 64", "5: mesh.fine:", "duplicate key, also on line 4"),
        ("epsilon", "epsilom", "7: model.epsilom:", "Did you mean epsilon?"),
        ("equation", "equaton", "6: model.equaton:", "Did you mean equation?"),
        ("  epsilon", "epsilon", "7: epsilon:", "Indent it under model"),
        ("  end: 0.005\n", "", "14: time.end:", "missing"),
        ("cahn_hilliard", "cahn_hillard", "6: model.equation:", "Did you mean cahn_hilliard?"),
        ("cahn_hilliard", "allen_cahn", "9: boundary:", "no w"),
        ("epsilon: 1/(16*pi)", "mobility: degenrate", "7: model.mobility:", "mean degenerate?"),
        ("epsilon: 1/(16*pi)", "mobility: 0", "7: model.mobility:", "positive"),
        *[("0.005", new, "16: time.end:", "not finite") for new in (".inf", ".NaN", "1e999")],
        *[("0.005", new, "16: time.end:", "not a number") for new in ("1/16pi", "10₂", "exit(1)")],
        ("0.005", "9**9**9", "16: time.end:", "too large"),
        ("0.005", "1/0", "16: time.end:", "divides by zero"),
        ("0.005", "(-1)**0.5", "16: time.end:", "no real value"),
        ("0.005", "-1", "16: time.end:", "positive"),
        ("0.005", "1e9", "15: time.step:", "limit"),
        ("0.005", "!!python/name:math.pi 1", "16: time.end:", "tag"),
        ("0.005", "*end", "16:", "anchor"),
        ("0.005", "0,005", "16: time.end:", "decimal comma"),
        ("0.01}", "0,01}", "8: anisotropy.delta:", "decimal comma"),
        ("[0.25, 0]", "[0,25, 0]", "13: initial.shapes[1].center[0]:", "decimal comma"),
        ("[0.25, 0]", "[0,25,0]", "13: initial.shapes[1].center:", "decimal comma"),
        ("[0.5, 0.5]", "[0,5,0,5]", "1: domain.upper:", "decimal comma"),
        *[
            ("[0.001]", new, "17: output.times[0]:", "decimal comma")
            for new in ("[0,001]", "[0,5]", "[4,6e-3]", "[1,5, 2]")
        ],
        ("radius: 0.3", "radius: 0", "12: initial.shapes[0].radius:", "positive"),
        ("kind: ball", "kind: cone", "12: initial.shapes[0].kind:", "ball, ellipsoid or box"),
        ("  shapes:", "  constant: 0\n  shapes:", "11: initial.constant:", "one initial condition"),
        (
            "  shapes:",
            "  noise: {mean: 1}\n  shapes:",
            "11: initial.noise.amplitude:",
            "takes u outside [-1, 1]",
        ),
        ("y+", "z+", "9: boundary.sides[1]:", "no side z+"),
        ("[x-, y+]", "[]", "9: boundary.sides:", "empty"),
        ("hexagon", "cylinder", "8: anisotropy.kind:", "2d domain"),
        ("kind: hexagon, ", "", "8: anisotropy.delta:", "takes no delta"),
        ("delta: 0.01", "axis: [1, 0, 0]", "8: anisotropy.axis:", "2d domain"),
        (HEXAGON, "kind: matrices", "8: anisotropy.matrices:", "0 matrices"),
        *[
            (HEXAGON, f"kind: matrices, matrices: [{matrix}]", "8: anisotropy.matrices[0]:", words)
            for matrix, words in [
                ("[[1, 2], [0, 1]]", "not symmetric"),
                ("[[1, 2], [2, 1]]", "eigenvalues are -1, 3"),
                ("[[1, 0]]", "not square"),
                ("[[1, 0, 0], [0, 1, 0], [0, 0, 1]]", "2d domain"),
            ]
        ],
        ("time:", "version: 2\ntime:", "14: version:", "upgrade"),
        ("time:", "---\ntime:", "14:", "second document"),
        ("time:", "\x01time:", "14:", "control character"),
        (CLEAN, "# nothing\n", "", "empty"),
        (CLEAN, "- 1\n", "1:", "not a config"),
    ],
)
def test_one_mistake_gives_one_line(tmp_path, old, new, start, words):
    (line,) = errors(tmp_path, changed(old, new))
    assert line.startswith(f"case.yaml:{start} ")
    assert words in line


def test_all_mistakes_show_at_once_in_order(tmp_path):
    text = CLEAN + "output: {}\n"
    for old, new in [
        ("128", "100"),
        ("epsilon", "epsilom"),
        ("[0, 0]", "[0, 0, 0]"),
        ("0.005", "x"),
    ]:
        text = changed(old, new, text)
    places = [line.split(": ")[0] for line in errors(tmp_path, text, "solver.linear=lu")]
    assert places == [*(f"case.yaml:{n}" for n in (4, 7, 12, 16, 18)), "--set solver.linear=lu"]


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("time.end", "not key=value"),
        ("time..end=1", "not key=value"),
        ("time.end=0,5", "decimal comma"),
        ("time.ned=1", "unknown key"),
        ("tme.end=1", "Did you mean time?"),
        ("time.end.x=1", "single value"),
        ("initial.shapes.5.radius=1", "length 2"),
        ("output.times=[1, 2", "Close the bracket"),
        ("solver.petsc_options.ksp_rtol=1,5e-9", "decimal comma"),
        ("mesh.coarse=24", "case.yaml:4: mesh.fine: 128 is not mesh.coarse (24)"),
    ],
)
def test_an_error_names_its_override(tmp_path, override, words):
    (line,) = errors(tmp_path, CLEAN, "output.every=2", override)
    assert f"--set {override}" in line
    assert words in line
    assert "output.every" not in line


@pytest.mark.parametrize(
    ("name", "override", "words"),
    [
        ("fig1_curvature_flow", "model.mobility=2", "allen_cahn has no mobility"),
        ("fig6_curvature_flow_3d", "mesh.fine=2**21", "limit in 3d"),
        ("fig6_curvature_flow_3d", "anisotropy.axis=[0, 0, 0]", "not all zero"),
        ("fig6_curvature_flow_3d", "anisotropy.kind=hexagon", "hexagonal_prism"),
        ("fig5", "time.end=1", "Did you mean fig5_dendrite?"),
        (".", "time.end=1", "folder"),
    ],
)
def test_refusals_of_shipped_names(name, override, words):
    with pytest.raises(ConfigError) as caught:
        load_config(name, [override])
    assert words in str(caught.value)


LAUGHS = "x-0: &0 [1, 1]\n" + "".join(
    f"x-{n + 1}: &{n + 1} [{', '.join(9 * [f'*{n}'])}]\n" for n in range(9)
)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        pytest.param(CLEAN + "#" * limits.FILE_BYTES, limits.FILE_BYTES, id="size"),
        pytest.param("a: " + "[" * 100_000, limits.NESTING, id="nesting"),
        pytest.param(LAUGHS, limits.VALUES, id="aliases"),
        pytest.param(changed("0.005", "1+" * 5000 + "1"), limits.EXPRESSION_CHARACTERS, id="sum"),
    ],
)
def test_limits(tmp_path, text, limit):
    (line,) = errors(tmp_path, text)
    assert f"limit of {limit} " in line


def test_a_config_cannot_contain_itself(tmp_path):
    assert "anchor" in errors(tmp_path, "a: &a [*a]")[0]
    data = {}
    data["model"] = data
    with pytest.raises(ConfigError, match="nesting"):
        load_config(data)


SLIPS = [*"-,:[]{}#&*!?|>'\"%\\.0\n\t é", "", "null", "e49", "e-49", "[]", "{}", "<<: ", "\n- "]


@settings(derandomize=True, database=None, deadline=None, max_examples=400)
@given(st.integers(0, len(CLEAN)), st.integers(0, 4), st.sampled_from(SLIPS))
def test_any_slip_is_either_usable_or_refused_in_words(tmp_path_factory, start, length, slip):
    folder = tmp_path_factory.getbasetemp()
    try:
        config = load(folder, CLEAN[:start] + slip + CLEAN[start + length :])
    except ConfigError as error:
        assert all(line.startswith(f"{folder}/case.yaml:") for line in str(error).split("\n"))
    else:
        again = load(folder, dump_config(config))
        assert again == config
        assert (describe(again), config_warnings(again)) == (
            describe(config),
            config_warnings(config),
        )
