"""The buttons' preferences, and where their results go."""

import pytest

from xlrisk import InputError
from xlrisk.addin.buttons import places
from xlrisk.addin.buttons.options import proposal_options
from xlrisk.addin.buttons.presses import PRESSES
from xlrisk.addin.buttons.steps import OpenBook
from xlrisk.udfs import preferences

FILES = {".pdf": b"pdf", ".solved.xlsx": b"solved"}


def prefer(text):
    preferences.folder().mkdir(exist_ok=True)
    preferences.file().write_text(text, "utf-8")


def test_the_options_of_solve_can_be_preferred_and_outlive_a_new_time_limit(home, tmp_path):
    prefer(f'[proposals]\ntemplates = "{tmp_path}"\nPaper = letter\nattach = no\nmemory-limit = 8')
    preferences.set_cell_limit(5)
    options, limits = proposal_options()
    assert (options.templates, options.paper, options.attach) == (tmp_path, "Letter", False)
    assert (limits.seconds, limits.gigabytes) == (600, 8)
    assert limits.called("time-limit") == f"time-limit in {preferences.file()}, under [proposals]"


@pytest.mark.parametrize(
    "line",
    ["atach = no", "attach = never", "paper = A3", "templates = style", "time-limit = inf", "[proposal]"],
)
def test_a_preference_that_is_not_understood_is_refused_by_name(home, line):
    prefer(f"[proposals]\n{line}")
    with pytest.raises(InputError) as raised:
        proposal_options()
    assert f"preferences.ini: {line.split()[0]} is not understood" in str(raised.value)


def test_results_go_elsewhere_if_they_cannot_go_beside_the_workbook(home, tmp_path):
    (tmp_path / "proposals").write_text("somebody's file")
    paths, aside = places.store(OpenBook("../a [1].xlsx", str(tmp_path)), FILES)
    assert "could not be put beside the workbook" in aside
    assert {(path.parent, path.name[:6]) for path in paths.values()} == {
        (home / "xlrisk proposals", "a _1_ ")
    }
    assert {suffix: path.read_bytes() for suffix, path in paths.items()} == FILES


def test_a_press_that_python_has_lost_is_told_and_ends():
    assert [PRESSES.advance("unknown", "", "").verb for _ in range(3)] == ["status", "refuse", "done"]
