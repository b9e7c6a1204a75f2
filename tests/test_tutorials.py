"""Each tutorial runs in an empty folder, prints what it shows, and makes the pictures it shows.

``AAE_REFRESH_TUTORIALS=1 scripts/test tests/test_tutorials.py`` writes both into the manual anew.
"""

import io
import os
import re
import shlex
import shutil
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

from aae.cli import main
from tests.shown_output import differences

TUTORIALS = sorted((Path(__file__).parent.parent / "docs" / "tutorials").glob("*.md"))
REFRESH = bool(os.environ.get("AAE_REFRESH_TUTORIALS"))
# A block of code, and the block of its output if one follows.
STEP = re.compile(r"^(```(python|bash)\n(.*?)^```\n)(?:\n```text\n(.*?)^```\n)?", re.M | re.S)
PICTURE = re.compile(r'!\[[^]]*\]\((\S+) "([^"]+)"\)')  # its title is the file that was written
# Whether these lines come depends on the machine's speed, and on what it has compiled before.
PROGRESS = re.compile(r"^(?:.*: \d+ of \d+ \([\d:]+\)|(?:aae, )?Compiling .*)\n", re.M)


def printed(language, code, names):
    stream = io.StringIO()
    with redirect_stdout(stream), redirect_stderr(stream):
        if language == "python":
            exec(code, names)
        for line in code.replace("\\\n", " ").splitlines() if language == "bash" else ():
            assert main(shlex.split(line, comments=True)[1:]) == 0, stream.getvalue()
    text = PROGRESS.sub("", stream.getvalue()).replace(f"{Path.cwd()}{os.sep}", "")
    return re.sub(r" +$", "", text, flags=re.M)


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorial_shows_what_it_does(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, wrong = {"__name__": __name__}, []

    def run(step):
        block, language, code, shown = step.groups()
        output = printed(language, code, names)
        wrong.extend(differences(shown or "", output))
        return block + (f"\n```text\n{output}```\n" if output else "")

    text = STEP.sub(run, page.read_text())
    assert REFRESH or not wrong, "\n".join(wrong)
    pictures = PICTURE.findall(text)
    assert pictures and all(Path(made).exists() for _, made in pictures)
    if REFRESH:
        page.write_text(text)
        for shown, made in pictures:
            shutil.copy(made, page.parent / shown)


SHOWN = """\
Read prices: 4 stocks (XOM, WMT, PG, MSFT), 12 dates from 2008-04-30 to 2009-03-31.
window         exact  estimate  stderr   error  fidelity  gates   shots   95% interval
──────────────────────────────────────────────────────────────────────────────────────
2008-08-29  0.907546  0.910472  0.0029  +0.32%  1.000000      6  57,344  0.9048–0.9162
Encoding(qubits=8, two_qubit_gates=19, fidelity=0.991743), or 0.8567 ± 0.0097 for $171.60
"""


@pytest.mark.parametrize(
    "shown, near, far",
    [
        ("4 stocks", "4 stocks", "5 stocks"),
        ("12 dates", "12 dates", "13 dates"),
        ("08-29", "08-29", "08-28"),
        ("estimate", "estimate", "guess"),
        ("0.907546", "0.907547", "0.907549"),
        ("0.910472", "0.904000", "0.930000"),
        ("0.0029", "0.0031", "0.0058"),
        ("+0.32%", "-0.41%", "+2.32%"),
        ("1.000000", "0.999990", "0.998000"),
        ("  6  ", "  7  ", "  8  "),
        ("57,344", "58,000", "114,688"),
        ("0.9162", "0.9101", "0.9462"),
        ("qubits=8", "qubits=8", "qubits=9"),
        ("0.991743", "0.990100", "0.980000"),
        ("0.8567", "0.8400", "0.7900"),
        ("171.60", "175.00", "17.16"),
        ("171.60\n", "171.60\n\n", "171.60\nWarning: a new line\n"),
    ],
)
def test_output_may_differ_only_as_on_another_processor(shown, near, far):
    assert differences(SHOWN, SHOWN.replace(shown, near)) == []
    assert len(differences(SHOWN, SHOWN.replace(shown, far))) == 1
