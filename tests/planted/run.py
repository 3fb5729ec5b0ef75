"""Plant one bug at a time in a copy of the library, and see that the tests catch it: ``run.py [NAME]...``.

A file ``NAME.toml`` lists bugs. Each names a source ``file``, the text that is ``right`` there, the ``wrong``
text to put in its place, and the ``tests`` to run. These test the mathematics, not the stored baseline.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

HERE = Path(__file__).parent
ROOT = HERE.parents[1]


def caught(bug):
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "pensionlab")
        shutil.copytree(ROOT / "lib/pensionlab", copy, ignore=shutil.ignore_patterns("*.pyc"))
        source = copy / bug["file"]
        text = source.read_text(encoding="utf-8")
        if text.count(bug["right"]) != 1:
            raise SystemExit(f"{bug['file']} must hold {bug['right']!r} exactly once")
        source.write_text(text.replace(bug["right"], bug["wrong"]), encoding="utf-8")
        command = [sys.executable, "-m", "pytest", "-xq", "-p", "no:cacheprovider", *bug["tests"].split()]
        result = subprocess.run(
            command, cwd=ROOT, env=os.environ | {"PYTHONPATH": folder}, capture_output=True
        )
        return result.returncode == 1  # A test failed. Any other status is a pass or a broken run.


if __name__ == "__main__":
    missed = 0
    for name in sys.argv[1:] or sorted(path.stem for path in HERE.glob("*.toml")):
        for bug in tomllib.loads((HERE / f"{name}.toml").read_text(encoding="utf-8"))["bug"]:
            found = caught(bug)
            missed += not found
            print(f"{'caught' if found else 'MISSED'}  {bug['file']}: {bug['what']}", flush=True)
    raise SystemExit(missed > 0)
