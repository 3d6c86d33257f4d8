import re
from pathlib import Path

from run_folders import summary

GUIDE = Path(__file__).parents[2] / "docs" / "python.md"


def test_examples_in_the_python_guide_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for example in re.findall(r"```python\n(.*?)```", GUIDE.read_text(encoding="utf-8"), re.DOTALL):
        exec(example, {})
    for name in ("short", "front"):
        assert summary(tmp_path / "runs" / name)["status"] == "finished"
