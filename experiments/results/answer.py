"""A research question's runner, and its answer: tables, findings and figures."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import cloudpickle
import pandas as pd

from mimicry_abm.analysis.presentation.series import add_sites
from mimicry_abm.analysis.presentation.subject import presenting
from mimicry_abm.experiments.files import Folder, user_path, write_csv
from mimicry_abm.experiments.running import manifest, own_predator
from mimicry_abm.experiments.running.runner import Runner, Scheduler
from mimicry_abm.experiments.study.identity import source_digest
from mimicry_abm.experiments.study.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mimicry_abm.analysis.presentation.page import Section


class Answer:
    """What a question such as `safe_size` returns.

    Attributes:
        title: The question, in words, after any title of the study.
        tables: pandas DataFrames by name. `table` is the main one.
        findings: What they show, in plain sentences.

    Example:
        >>> answer = mimicry.survival("extinction")
        >>> answer.tables["first"]
    """

    def __init__(
        self,
        tables: Mapping[str, pd.DataFrame],
        sections: Sequence["Section"],
        question: "Question",
    ) -> None:
        self.title: str = question.contents["question"]
        if question.study and question.study.title:
            self.title = f"{question.study.title} \N{EM DASH} {self.title}"
        self.tables, self._sections = dict(tables), list(sections)
        self._contents, self._folder = question.contents, question.out
        self._study = question.study and own_predator.without_code(question.study)
        if self._study and self._study.names:
            add_sites(self._study, self.tables.values())

    @property
    def table(self) -> pd.DataFrame:
        return next(iter(self.tables.values()))

    @property
    def findings(self) -> list[str]:
        """What the tables show, in plain sentences."""
        return [finding for section in self._sections for finding in section.findings]

    def figures(self, width: float | None = None) -> "dict[str, Figure]":
        """Draw the Matplotlib figures, by name, in your own rcParams or seaborn theme.

        Args:
            width: Of each figure, in mm. One column of a journal is about 85.

        Example:
            >>> mimicry.survival("extinction").figures(width=85)["survival"].savefig("figure.pdf")
        """
        from mimicry_abm.analysis.presentation import page

        return page.figures(self._sections, width)

    def save(self, out: Folder) -> Path:
        """Write each table as CSV, the figures and ``report.html``, and return the page's path.

        Args:
            out: A folder that holds no other results.

        Example:
            >>> mimicry.stability("sun-ke").save("results/stability")
        """
        with manifest.locked(folder := user_path(out)):
            old = manifest.read(folder) if folder == self._folder else None
            if old is None or not self._contents.items() <= old.items():
                manifest.refuse_overwriting(folder, [manifest.NAME, "report.html", "figures"])
            return self._write(folder)

    def _write(self, folder: Path) -> Path:
        from mimicry_abm.analysis.presentation.page import write_page

        ours = (manifest.read(folder) or {}).get("tables", [])
        manifest.refuse_overwriting(folder, [f"{n}.csv" for n in self.tables if n not in ours])
        manifest.write(folder, **self._contents, tables=list(self.tables))
        for name, table in self.tables.items():
            write_csv(folder / f"{name}.csv", table)
        return write_page(folder, *self._page())

    def _page(self) -> tuple[str, list["Section"], list[str]]:
        """The report's title, sections and warnings."""
        from mimicry_abm.analysis.presentation.description import described_answer

        study, starts = self._study, pd.DataFrame()
        if study and self._sections[0].simulated:
            point, species = study.points[0], list(study.points[0].parameters.species)
            start = point.parameters.solve(point.times[:2])[:1, : len(species)]
            starts = pd.DataFrame(start, columns=species)
        options = self._contents["options"]
        sections = described_answer(self._sections, study, options, starts)
        return self.title, sections, own_predator.note(study)

    def _repr_html_(self) -> str:
        from mimicry_abm.analysis.presentation.page import first_screen

        return first_screen(*self._page())

    def __getstate__(self) -> bytes:
        """The figures hold small functions, such as tick formats, that plain pickle refuses."""
        return cloudpickle.dumps(vars(self))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(cloudpickle.loads(state))

    def __repr__(self) -> str:
        return "\n".join([self.title, *(f"- {finding}" for finding in self.findings)])


class Question(Runner):
    """The runner of a question. Its title, study and options must hold all that the work needs."""

    def __init__(
        self,
        title: str,
        study: Study | None,
        options: Mapping[str, Any],
        out: Folder | None = None,
        workers: int | None = None,
        scheduler: Scheduler = None,
        progress: bool | None = None,
    ) -> None:
        contents = {
            "question": title,
            "options": dict(options),
            "study": study and study.to_dict(),
            "code": source_digest("abm", "meanfield", "analysis", "experiments"),
            **(own_predator.recorded(study) if study else {"predator_class": None}),
        }
        super().__init__(manifest.as_stored(contents), out, workers, scheduler, progress)
        self.study = study

    def __enter__(self) -> Self:
        super().__enter__()
        if self.study:
            self._exits.enter_context(presenting(self.study))
        return self

    def answer(self, tables: Mapping[str, pd.DataFrame], *sections: "Section") -> Answer:
        """The answer, which is also written to the folder if there is one. Call it in the block."""
        answer = Answer(tables, sections, self)
        if self.out is not None:
            answer._write(self.out)
        return answer
