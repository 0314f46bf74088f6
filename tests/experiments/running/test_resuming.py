"""What a folder keeps when work starts in it again: no failed runs, and no runs of other code."""

import json
import shutil
from pathlib import Path

import pytest

import mimicry_abm as mimicry
from mimicry_abm.experiments.results.answer import Question
from mimicry_abm.experiments.running import manifest, tasks

DATA = Path(__file__).parents[2] / "data"


def test_a_question_computes_again_only_the_results_with_failed_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "SHORTEST", 1e-12)  # so that each result has a file of its own

    def ask(unlucky):
        done = []

        def compute(item, stop):
            done.append(item)
            return {"failed": int(item in unlucky)}

        with Question("Luck", None, {}, tmp_path, workers=1) as question:
            failed = [result["failed"] for result in question.map("Runs", compute, range(3))]
        return done, failed

    assert ask(unlucky={1, 2}) == ([0, 1, 2], [0, 1, 1])
    assert ask(unlucky={2}) == ([1, 2], [0, 0, 1])
    assert ask(unlucky=set()) == ([2], [0, 0, 0])
    assert ask(unlucky={0, 1, 2}) == ([], [0, 0, 0])


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path: path.read_bytes() for path in found}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["format-1", "format-2"])
@pytest.mark.parametrize("same_version", [False, True])
def test_an_earlier_release_s_folder_opens_but_gains_no_runs(
    name, same_version, tmp_path, monkeypatch
):
    folder = shutil.copytree(DATA / name, tmp_path / "old")
    version = json.loads((folder / "manifest.json").read_bytes())["versions"]["mimicry-abm"]
    monkeypatch.setattr(manifest, "__version__", version if same_version else "99")
    before, old = files_in(folder), mimicry.load(folder)
    reason = "other simulation code" if same_version else f"mimicry-abm {version} made it"
    for study in (old.study, old.study.set(replicates=9)):
        with pytest.raises(mimicry.InputError, match=f"cannot be resumed or extended: {reason}"):
            mimicry.run(study, folder, workers=1)
    assert files_in(folder) == before


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_its_chunks_are_refused_in_a_new_folder_of_the_same_study(tmp_path):
    study = mimicry.load(shutil.copytree(DATA / "format-2", tmp_path / "old")).study
    study = study.set(engine="mesa")
    mimicry.run(study, tmp_path / "new", workers=1, report=False)
    shutil.copytree(tmp_path / "old/chunks", tmp_path / "new/chunks", dirs_exist_ok=True)
    for attempt in (mimicry.load, lambda folder: mimicry.run(study, folder, workers=1)):
        with pytest.raises(mimicry.InputError, match="made with other code"):
            attempt(tmp_path / "new")
