"""The results of a study, as tables and as a report."""

import os
import warnings
from collections.abc import Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mimicry_abm import __version__
from mimicry_abm.analysis.statistics.claims import Budget
from mimicry_abm.analysis.statistics.contrasts import contrasts
from mimicry_abm.analysis.statistics.summary import summarise
from mimicry_abm.analysis.statistics.tables import SCENARIO, SITE, Tables
from mimicry_abm.experiments.files import Folder, Scratch, user_path, write_csv
from mimicry_abm.experiments.running import manifest, own_predator, store
from mimicry_abm.experiments.running.chunks import OWN_ENVIRONMENT, read_parquet, rows_by_point
from mimicry_abm.experiments.running.columns import joined
from mimicry_abm.experiments.running.runner import Runner
from mimicry_abm.experiments.running.similarity import class_keys
from mimicry_abm.experiments.running.tasks import THEORY, every_run
from mimicry_abm.experiments.study.study import Study, with_changes
from mimicry_abm.meanfield.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

StudyLike = Study | str | os.PathLike[str] | Mapping[str, Any]

_SETTINGS = ("size", "horizon", "discard", "threshold", "seed")


def _gathered(chunks: list[store.Stored], numbers: Mapping[str, int]) -> pd.DataFrame:
    """The chunks' rows by point and replicate, with all the deterministic runs first.

    Each chunk is copied straight to its rows' final places, so that memory holds the table once.
    """

    def order(name: str, replicates: Any) -> Any:
        return (
            replicates + (np.where(replicates == THEORY, -len(numbers), 0) + numbers[name]) * 2**32
        )

    every = np.sort(np.concatenate([order(*pair) for one in chunks for pair in one.runs.items()]))
    columns: dict[str, Any] = {"point": np.empty(len(every), np.int64)}
    for chunk in chunks:
        table = read_parquet(store.read_file(chunk.path))
        places = np.empty(len(table), np.int64)
        for name, rows in rows_by_point(table).items():
            places[rows] = np.searchsorted(every, order(name, chunk.runs[name]))
            columns["point"][places[rows]] = numbers[name]
        for key in table.column_names[1:]:
            values = table[key].to_numpy()
            if values.dtype == object:  # equal texts share one object
                codes, texts = pd.factorize(values)
                values = texts[codes]
            if key not in columns:
                blank = np.nan if values.dtype == float else 0  # for runs that lack the column
                columns[key] = np.full(len(every), blank, values.dtype)
            columns[key][places] = values
    return pd.DataFrame(columns, copy=False)


def _for_reuse(study: Study) -> Study:
    """A stored study as its user gets it. If it has keys of a class, it needs that class to run."""
    if not study._classes:
        return study
    lone = study._classes.get("")
    if lone and not (study.points[0].predator_values or lone.rule):
        return with_changes(study, [], {})
    classes = {name: own._replace(description=None) for name, own in study._classes.items()}
    return study._with_classes(classes)


def _is_our_contrasts(path: Path) -> bool:
    return path.is_file() and b"measure,control,value,difference" in path.read_bytes()[:10_000]


class Results:
    """The runs of a study, as `run` and `load` return them.

    Attributes:
        study: The `Study`.
        runs, summary, contrasts, trajectories, classes, individuals: pandas DataFrames.
        findings: What they show, in plain sentences.

    Example:
        >>> results = mimicry.run("demo")
        >>> results.summary[["k", "species", "ode_mean", "abm_mean"]]
    """

    def __init__(
        self, place: Path | Scratch, study: Study, names: list[str], chunks: list[store.Stored]
    ) -> None:
        self.study, self._described, self._place = _for_reuse(study), study, place
        kinds = "trajectories", "classes", "individuals"
        self._files: dict[str, dict[int, list[str]]] = {kind: {} for kind in kinds}
        numbers = {name: number for number, name in enumerate(names)}
        chunks = store.without_repeats(one for one in chunks if one.runs.keys() <= numbers.keys())
        for chunk in chunks:
            for name in chunk.runs:
                for kind, path in chunk.files.items():
                    self._files[kind].setdefault(numbers[name], []).append(path.name)
        if not chunks:
            raise InputError(
                f"{self._folder} holds no finished runs. Run its study again to resume."
            )
        self._rows = _gathered(chunks, numbers)
        self._failed = any(chunk.failed for chunk in chunks)
        self._release = __version__  # that made the runs
        self._missing = len(names) * (study.points[0].settings.replicates + 1) - len(self._rows)

    @property
    def _folder(self) -> Path:
        return self._place.path if isinstance(self._place, Scratch) else self._place

    def __getstate__(self) -> dict[str, Any]:
        """A copy makes its own `_tables`, which refers to the object that made it."""
        return {name: value for name, value in vars(self).items() if name != "_tables"}

    @cached_property
    def _tables(self) -> Tables:
        points, first = self.study.points, self.study.points[0].parameters
        theory, names = int((self._rows["replicate"] == THEORY).sum()), self.study.names
        return Tables(
            keys=self.study.keys,
            points=pd.DataFrame(
                {key: getattr(p.settings, key) for key in _SETTINGS}
                | {"records": p.settings.steps + 1 - p.settings.first_kept}
                | p.label
                | ({SITE: names[number]} if names else {})
                for number, p in enumerate(points)
            ),
            runs=self._rows.iloc[theory:].reset_index(drop=True),
            ode=self._rows.iloc[:theory].set_index("point").reindex(range(len(points))),
            immigrant=pd.DataFrame(
                [[name in p.parameters.immigrants for name in first.species] for p in points],
                columns=list(first.species),
            ),
            parameters=[point.parameters for point in points],
            species=first.species,
            members=getattr(first, "members", ()),
            observables=points[0].observables,
            evolving=points[0].evolving_in_study,
            theory=first.theory,
            time_unit=first.time_unit,
            trajectories=partial(self._paths, "trajectories", False),
            classes=partial(self._paths, "classes", False),
            own_environments=partial(self._paths, "trajectories", True),
            study=self._described,
        )

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each point and replicate, as in ``runs.csv``."""
        return self._tables.labelled(self._tables.runs)

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return summarise(self._tables)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each point and species, as in ``summary.csv``."""
        return self._tables.labelled(self._summary)

    @cached_property
    def contrasts(self) -> pd.DataFrame:
        """Each scenario against the control, as in ``contrasts.csv``. Empty with no control."""
        study, rows = self.study, contrasts(self._tables, Budget())
        labels = self._tables.labelled(rows)
        names = pd.Series(study.compared, dtype="str")[rows["point"]].to_numpy()
        sites = [SITE] if study.scenarios and study.names else []
        columns = [SCENARIO, "species", *study.crossed, *sites, *rows.columns[2:]]
        return labels.assign(**{SCENARIO: names})[columns]

    @cached_property
    def trajectories(self) -> pd.DataFrame:
        """A row for each run and recorded time. `source` tells the runs from the equations.

        It is "abm", "ode" for the deterministic run (replicate -1), or "ode-environment" for the
        ODE in that replicate's random environment.
        """
        return self._read_all("trajectories", "keep_trajectories is 0")

    @cached_property
    def classes(self) -> pd.DataFrame:
        """The density of each class of k of an evolving mimic, for each row of `trajectories`."""
        evolves = self.study.points[0].evolving_in_study
        reason = "keep_trajectories is 0" if evolves else "no mimic has a mutation above 0"
        return self._read_all("classes", reason)

    @cached_property
    def individuals(self) -> pd.DataFrame:
        """A row for each predator and recorded time, if the study has ``individuals = true``."""
        return self._read_all("individuals", "the study needs individuals = true, and predators")

    def _stored_keys(self, kind: str) -> dict[str, str]:
        """What the files of a kind call each swept key."""
        first = self.study.points[0]
        return class_keys(first) if kind == "classes" else {key: key for key in first.label}

    def _paths(self, kind: str, own_environments: bool, point: int, below: int) -> pd.DataFrame:
        """One point's rows, for replicates below a number. Unreadable files are passed over."""
        parts, keys = [], self._stored_keys(kind)
        label = {keys[key]: value for key, value in self.study.points[point].label.items()}
        for name in self._files[kind].get(point, []):
            if data := store.intact_bytes(self._folder / kind / name):
                parts.append(store.matching_rows(data, label, below))
        if not parts:
            return pd.DataFrame()
        rows = joined(parts).to_pandas(use_threads=False)
        rows = rows[(rows["source"] == OWN_ENVIRONMENT) == own_environments]
        return rows.sort_values(["replicate", "time"], ignore_index=True)

    def _read_all(self, kind: str, reason: str) -> pd.DataFrame:
        names = dict.fromkeys(name for names in self._files[kind].values() for name in names)
        if not names:
            raise InputError(f"No {kind} were stored: {reason}.")
        points = self._tables.points.rename(columns=self._stored_keys(kind))
        keys = list(self._stored_keys(kind).values())
        files = (store.read_file(self._folder / kind / name) for name in names)
        rows = joined([read_parquet(data) for data in files]).to_pandas()
        rows = rows.astype(points[keys].dtypes.to_dict())
        labels = points[keys + [SITE] * self._tables.sites]
        order = labels.assign(_point=labels.index)
        rows = rows.merge(order, on=keys) if keys else rows.assign(_point=0)
        if kind != "individuals":  # a point's ODEs in random environments follow all its runs
            rows["_point"] = 2 * rows["_point"] + (rows["source"] == OWN_ENVIRONMENT)
        rows = rows.sort_values(["_point", "replicate", "time"], kind="stable", ignore_index=True)
        return rows.drop(columns="_point")

    def _problems(self) -> list[str]:
        """Sentences about runs that are missing, that failed or that exploded."""
        found = []
        if self._missing:
            found.append(
                f"The study is incomplete: {self._missing:,} runs are missing or damaged. Run it "
                "again with the same folder to finish; the CSV files are written only then."
            )
        deterministic = self._rows["replicate"] == THEORY
        unfinished = self._rows[self._rows["status"] != "ok"]
        for (status, is_theory), rows in unfinished.groupby(["status", deterministic]):
            first = rows.sort_values(["point", "replicate"]).iloc[0]
            run = "the deterministic run" if first["replicate"] == THEORY else "replicate {}"
            where = self.study.points[first["point"]].describe()
            cause = first["error"] or "a population grew past what can be simulated"
            runs = "deterministic runs" if is_theory else "runs"
            total = int((deterministic == is_theory).sum())
            found.append(
                f"{len(rows):,} of {total:,} {runs} {status}, and no statistic counts "
                f"them. The first is {run.format(first['replicate'])}{' at ' * bool(where)}{where}"
                f": {cause.rstrip('.')}."
            )
        return found

    def _write_tables(self, folder: Path) -> None:
        if not self._missing:
            write_csv(folder / "runs.csv", self.runs)
            write_csv(folder / "summary.csv", self.summary)
            if self.study.control:
                write_csv(folder / "contrasts.csv", self.contrasts)
            elif _is_our_contrasts(folder / "contrasts.csv"):  # from when it had a control
                (folder / "contrasts.csv").unlink()

    def _sections(self) -> list[Any]:
        from mimicry_abm.analysis.study_report.report import sections

        return sections(self._tables, self._summary, self._release)

    def _page(self) -> tuple[str, list[Any], list[str]]:
        """The report's title, sections and warnings."""
        from mimicry_abm.analysis.presentation.description import title

        notes = [*self._problems(), *self.study.cautions(), *own_predator.note(self._described)]
        if self._release != __version__:
            notes.append(
                f"These runs were made by mimicry-abm {self._release}. Later releases correct some "
                "results: see the changelog, or run the study again in a new folder."
            )
        return title(self._described), self._sections(), notes

    @cached_property
    def findings(self) -> list[str]:
        """The main results in plain sentences: at most four, after any on runs that failed."""
        from mimicry_abm.analysis.study_report.findings import all_findings

        return [*self._problems(), *all_findings(self._tables, self._summary)]

    def figures(self, width: float | None = None) -> "dict[str, Figure]":
        """Draw the report's Matplotlib figures, in your own rcParams or seaborn theme.

        Args:
            width: Their width in mm, such as 85 for one column of a journal.

        Returns:
            The figures, by name.

        Example:
            >>> mimicry.run("demo").figures(width=85)["headline"].savefig("figure-1.pdf")
        """
        from mimicry_abm.analysis.presentation.page import figures

        return figures(self._sections(), width)

    def report(self, out: Folder | None = None) -> Path:
        """Write the CSV files, figures and ``report.html``, and return the page's path.

        Args:
            out: The folder for them; by default, the study's own.

        Example:
            >>> mimicry.run("demo").report("results/demo")
        """
        if out is None and isinstance(self._place, Scratch):
            raise InputError('These results have no folder. Name one: results.report("results").')
        folder = self._folder if out is None else user_path(out)
        with manifest.locked(folder):
            if folder.resolve() != self._folder.resolve():
                manifest.refuse_overwriting(folder, [manifest.NAME, *store.DERIVED])
            self._write_tables(folder)
            return self._write_page(folder)

    def _write_page(self, folder: Path) -> Path:
        from mimicry_abm.analysis.presentation.page import write_page

        return write_page(folder, *self._page())

    def _repr_html_(self) -> str:
        from mimicry_abm.analysis.presentation.page import first_screen

        return first_screen(*self._page())

    def __repr__(self) -> str:
        return f"<Results of {self.study!r}: see .summary, .runs and .findings>"


def results_of(study: Study, runner: Runner) -> Results:
    """Do the study's runs that the runner's folder lacks, and warn of any that failed."""
    place, first = runner.store_runs(every_run(study.points)), study.points[0]
    folder = place.path if isinstance(place, Scratch) else place
    if first.settings.individuals:
        store.unify_individuals(folder)
    names = [point.name for point in study.points]
    results = Results(place, own_predator.without_code(study), names, store.intact_chunks(folder))
    for problem in results._problems():
        warnings.warn(problem, stacklevel=3)
    return results


def load(folder: Folder) -> Results:
    """Open the results that `run` stored. An unfinished study opens with a warning.

    Args:
        folder: The study's `out`, from this release or an earlier one.

    Returns:
        The `Results`.

    Example:
        >>> mimicry.load("results/demo").summary
    """
    folder = user_path(folder)
    contents = manifest.read(folder)
    if contents is None:
        raise InputError(f"{folder} has no {manifest.NAME}. Give the --out folder of a study.")
    if "point_names" not in contents:
        raise InputError(
            f"{folder} holds no study's runs. Open its report.html, or read its CSV files."
        )
    store.refuse_foreign(chunks := store.intact_chunks(folder), contents)
    study = with_changes(contents["study"], [], own_predator.stand_ins(contents))
    results = Results(folder, study, contents["point_names"], chunks)
    results._release = contents.get("versions", {}).get("mimicry-abm", __version__)
    if results._missing:
        warnings.warn(results._problems()[0], stacklevel=2)
    return results
