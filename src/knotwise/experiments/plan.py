"""From the config to the jobs: knots -> solve -> errors -> dataset -> drawing or table, then the comparison.

Files are named after their content, so items share solves, and a change of scale or of one example leaves the
other files in place.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from knotwise.errors import InputError, suggest
from knotwise.experiments.cases.base import Case, digest
from knotwise.experiments.config import Point, Settings
from knotwise.experiments.items import DATASETS, PLOTS, Output, module_of, read_paper
from knotwise.experiments.jobs import Entry, Job
from knotwise.experiments.schema import checked, located
from knotwise.experiments.studies.planning import plan_studies

CHEAP_SECONDS = 4.0  # a solve below this shares a job, which costs about 2 s to start
_VERDICTS = "Each printed number with ours. It is reproduced if ours lies in its interval, and shown if it has none."
_HERE = "knotwise.experiments"


class Plan:
    """`jobs[rule][name]` is the job whose output has that name as its wildcard."""

    def __init__(self, config: Mapping[str, Any], folder: Path = Path("config")) -> None:
        try:
            settings = checked(Settings, dict(config))
        except InputError as error:
            raise located(error, f"{folder / 'config.yaml'} or --config: ") from None
        self.scale, self.folder = settings.scale, folder
        self.papers = [settings.papers] if isinstance(settings.papers, str) else list(dict.fromkeys(settings.papers))
        known = sorted(path.stem for path in folder.glob("*.yaml") if path.stem != "config")
        for paper in set(self.papers) - set(known):
            raise InputError(f"papers: there is no {folder / paper}.yaml: {suggest(paper, known)}")
        self.outputs = [output for paper in self.papers for output in read_paper(folder / f"{paper}.yaml", self.scale)]

        self.jobs: dict[str, dict[str, Job]] = defaultdict(dict)
        self._batch: dict[Case, str] = {}
        self._plan_solves([output for output in self.outputs if output.item.solved])
        for output in self.outputs:
            self._plan_output(output)
        self._plan_comparison()
        self.studies = plan_studies(folder / "studies", self.jobs)

    def study_targets(self) -> list[str]:
        return [file for study in self.studies for file in study.targets()]

    def targets(self, paper: str | None = None) -> list[str]:
        files = []
        for output in self.outputs:
            if paper in (None, output.paper):
                files.append(f"results/{output.key}.nc")
                files += [f"figures/{output.key}.{kind}" for kind in ("pdf", "png") if output.item.plot is not None]
                files += [f"results/{output.key}.{kind}" for kind in ("csv", "tex") if output.item.table is not None]
        return [*files, f"results/{paper}/reproduction.csv" if paper else "results/reproduction.csv"]

    def _plan_solves(self, outputs: Iterable[Output]) -> None:
        groups: dict[object, set[Case]] = defaultdict(set)
        for output in outputs:
            for case in output.cases | output.references:
                cheap = case.seconds() < CHEAP_SECONDS
                groups[(case.problem, getattr(case, "order", 0)) if cheap else case].add(case)
        for group in groups.values():
            cases = sorted(group, key=lambda case: (case.seconds(), case.name))
            first = cases[0]
            name = f"{first.problem}-{first.name if len(cases) == 1 else digest([case.name for case in cases])}"
            self._batch |= dict.fromkeys(cases, name)
            knots = {axis: self._plan_knots(family) for axis, family in first.axes().items()}
            modules = (f"{_HERE}.stages.solve", f"{_HERE}.solves.{first.module}")
            self.jobs["solve"][name] = Job(
                {"cases": [case.described() for case in cases], "knots": knots},
                modules,
                list(knots.values()),
                sum(case.seconds() for case in cases),
                max(case.megabytes() for case in cases),
                first.threads(),
            )

    def _plan_knots(self, axis: Any) -> str:
        name = digest(axis)
        self.jobs["make_knots"][name] = Job(axis._asdict(), (f"{_HERE}.stages.knots",))
        return f"results/knots/{name}.nc"

    def _folder(self, case: Case) -> str:
        return f"results/solves/{self._batch[case]}"

    def _file(self, case: Case) -> str:
        return f"{self._folder(case)}/{case.name}.nc"

    def _plan_errors(self, output: Output, points: list[Point]) -> str:
        """One job for the points of an item that discretise one problem."""
        pairs = [
            (self._file(p.case), self._file(p.reference) if isinstance(p.reference, Case) else None) for p in points
        ]
        cases = {case for point in points for case in (point.case, point.reference) if isinstance(case, Case)}
        coarsest = min((p.case for p in points), key=lambda c: (getattr(c, "level", 0), -getattr(c, "order", 0)))
        name = f"{coarsest.problem}-{digest(pairs)}"
        self.jobs["measure_errors"][name] = Job(
            {"pairs": pairs, "coarsest": self._file(coarsest)},
            (
                f"{_HERE}.stages.errors",
                f"{_HERE}.solves.{coarsest.module}",
                f"{_HERE}.norms.{coarsest.module}",
            ),
            sorted(set(map(self._folder, cases))),
            megabytes=max(case.megabytes() for case in cases),
        )
        return f"results/errors/{name}.nc"

    def _plan_output(self, output: Output) -> None:
        item, dataset = output.item, f"results/{output.key}.nc"
        by_problem = defaultdict(list)
        for point in output.points:
            if point.reference is not None and item.solved:
                by_problem[point.case.problem].append(point)
        errors = [self._plan_errors(output, points) for points in by_problem.values()]
        samples = [
            {
                "labels": p.labels,
                "case": p.case.described(),
                "solve": self._file(p.case) if item.solved else None,
            }
            for p in output.points
        ]
        attributes = {
            "title": f"{output.citation}, {output.title}",
            "caption": item.caption,
            "note": output.note,
        }
        readers = {f"{_HERE}.solves.{case.module}" for case in output.cases}
        self.jobs["build_dataset"][output.key] = Job(
            {"samples": samples, "errors": errors, "call": item.dataset, "attributes": attributes},
            (f"{_HERE}.stages.dataset", module_of(DATASETS, item.dataset), *sorted(readers)),
            [*sorted({self._folder(case) for case in output.cases if item.solved}), *errors],
        )
        entry = Entry(output.citation, output.title, f"{item.caption} {output.note}")
        if item.plot is not None:
            modules = ("knotwise.plots.drawing", module_of(PLOTS, item.plot))
            self.jobs["draw_figure"][output.key] = Job(
                {"dataset": dataset, "call": item.plot}, modules, [dataset], entry=entry
            )
        if item.table is not None:
            printed = self._printed([output.paper])
            spec = {"dataset": dataset, "item": output.key, "printed": printed, **item.table}
            self.jobs["write_table"][output.key] = Job(
                spec, (f"{_HERE}.stages.table",), [dataset, *printed], entry=entry
            )

    def _printed(self, papers: Iterable[str]) -> list[str]:
        return [str(path) for paper in papers if (path := self.folder / "printed" / f"{paper}.csv").is_file()]

    def _plan_comparison(self) -> None:
        everything = sorted(path.stem for path in self.folder.glob("printed/*.csv"))
        for name, papers in [
            ("reproduction", everything),
            *((f"{paper}/reproduction", [paper]) for paper in self.papers),
        ]:
            outputs = [output for output in self.outputs if output.paper in papers]
            items = {
                output.key: {"dataset": f"results/{output.key}.nc", "unjudged": output.unjudged} for output in outputs
            }
            printed = self._printed(papers)
            data = [*(f"results/{key}.nc" for key in items), *printed]
            self.jobs["compare_with_print"][name] = Job(
                {"items": items, "printed": printed},
                (f"{_HERE}.stages.compare",),
                data,
                entry=Entry("Printed beside computed", "All printed numbers", _VERDICTS),
            )
