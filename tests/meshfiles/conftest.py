"""The files that Gmsh writes for these tests."""

import gmsh_models
import pytest


@pytest.fixture(scope="session")
def saved(tmp_path_factory, mpirun):
    folder = tmp_path_factory.mktemp("gmsh")
    result = mpirun(None, gmsh_models.__file__, folder)
    assert result.returncode == 0, result.stderr
    return folder
