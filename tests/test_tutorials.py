"""Each tutorial runs in an empty folder, prints what it shows, and makes the pictures it shows.

``AAE_REFRESH_TUTORIALS=1 scripts/test tests/test_tutorials.py`` writes both into the manual anew.
"""

import difflib
import io
import os
import re
import shlex
import shutil
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

from aae.cli import main

TUTORIALS = sorted((Path(__file__).parent.parent / "docs" / "tutorials").glob("*.md"))
REFRESH = bool(os.environ.get("AAE_REFRESH_TUTORIALS"))
# A block of code, and the block of its output if one follows.
STEP = re.compile(r"^(```(python|bash)\n(.*?)^```\n)(?:\n```text\n(.*?)^```\n)?", re.M | re.S)
PICTURE = re.compile(r'!\[[^]]*\]\((\S+) "([^"]+)"\)')  # its title is the file that was written
PROGRESS = re.compile(r"^.*: \d+ of \d+ \([\d:]+\)\n", re.M)


def printed(language, code, names):
    stream = io.StringIO()
    with redirect_stdout(stream), redirect_stderr(stream):
        if language == "python":
            exec(code, names)
        for line in code.replace("\\\n", " ").splitlines() if language == "bash" else ():
            assert main(shlex.split(line, comments=True)[1:]) == 0, stream.getvalue()
    text = PROGRESS.sub("", stream.getvalue()).replace(f"{Path.cwd()}{os.sep}", "")
    return re.sub(r" +$", "", text, flags=re.M)


def outline(text):
    """The words and the places of the numbers, whose digits depend on the processor."""
    return re.findall(r"[A-Za-z_]+|0", re.sub(r"\d[\d.,e+-]*", "0", text or ""))


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorial_shows_what_it_does(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": __name__}

    def run(step):
        block, language, code, shown = step.groups()
        output = printed(language, code, names)
        likeness = difflib.SequenceMatcher(None, outline(shown), outline(output), autojunk=False)
        assert REFRESH or likeness.ratio() > 0.8, output
        return block + (f"\n```text\n{output}```\n" if output else "")

    text = STEP.sub(run, page.read_text())
    pictures = PICTURE.findall(text)
    assert pictures and all(Path(made).exists() for _, made in pictures)
    if REFRESH:
        page.write_text(text)
        for shown, made in pictures:
            shutil.copy(made, page.parent / shown)
