"""The figures and tables of a paper at one scale, checked as far as is possible without a solve."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from knotwise.errors import InputError
from knotwise.pipeline.cases.base import Case
from knotwise.pipeline.catalogue import Catalogue
from knotwise.pipeline.config import Item, Paper, Point, Unfolding, at_scale
from knotwise.pipeline.replication.account import Account
from knotwise.pipeline.schema import checked, read_yaml


@dataclass(frozen=True)
class Output:
    """An item with its points. `note` says if its example is changed, or if it falls short of its printed size."""

    paper: str
    name: str
    citation: str
    item: Item
    points: tuple[Point, ...]
    builder: str  # This function builds its dataset, and is given as "module:function".
    painter: str | None  # This function draws its figure, if it has one.
    note: str = ""
    unjudged: tuple[str, ...] = ()  # At this scale, the quantities whose names end in one of these get no verdict.

    @property
    def key(self) -> str:
        return f"{self.paper}/{self.name}"

    @property
    def sorting_title(self) -> str:
        """The title for the report, which sorts by text. A space before a single digit puts 8.9 before 8.10."""
        return re.sub(r"(?<=\.)(?=\d$)", "\N{FIGURE SPACE}", self.title)

    @property
    def title(self) -> str:
        """The name as the paper writes it, such as "Figure 8.9" for figure_8_9."""
        kind, *number = self.name.split("_")
        separator = "." if all(map(str.isdigit, number)) else " "
        return f"{kind.capitalize()} {separator.join(number)}".strip()

    @property
    def cases(self) -> set[Case]:
        return {point.case for point in self.points}

    @property
    def references(self) -> set[Case]:
        return {point.reference for point in self.points if isinstance(point.reference, Case)}


def _unfold(
    path: Path, content: dict[str, Any], scale: str, catalogue: Catalogue, account: Account
) -> dict[str, Output]:
    """Check the content of a paper's file at one scale, and return its items with their points, by name."""
    paper = checked(Paper, at_scale(content, scale, f"{path}: "), path)
    outputs = {}
    unfolding = Unfolding(path, paper.examples, catalogue, at_scale(account.examples, scale, "examples."))
    for name, item in paper.items.items():
        builder = catalogue.datasets.checked(item.dataset, f"{path}: items.{name}.dataset.")
        painter = None if item.plot is None else catalogue.plots.checked(item.plot, f"{path}: items.{name}.plot.")
        blocks = enumerate(item.blocks)
        points = tuple(point for n, block in blocks for point in unfolding.points(block, f"items.{name}.blocks[{n}]."))
        labels = [tuple(sorted(point.labels.items())) for point in points]
        if len({frozenset(point.labels) for point in points}) > 1 or len(set(labels)) < len(labels):
            raise InputError(f"{path}: items.{name}.blocks: all must vary the same keys, and no point may come twice")
        outputs[name] = Output(path.stem, name, paper.citation, item, points, builder, painter)
    return outputs


def _note(output: Output, full: Output, scale: str, is_ours: bool) -> str:
    """The sentences that say how an item differs from the printed one: in its example, or from its `full` size."""
    shortfalls = []
    if output.cases != full.cases:
        fewer = output.cases < full.cases
        shortfalls.append(f"{len(output.cases)} of the {len(full.cases)} solves" if fewer else "smaller solves")
    if not output.references >= full.references and output.references:
        shortfalls.append("a smaller reference")
    sentences = list(dict.fromkeys(point.change for point in output.points if point.change))
    if shortfalls:
        size = "full" if is_ours else "printed"
        sentences.append(
            f"Below the {size} size, which needs scale=full: the scale {scale} has {' and '.join(shortfalls)}."
        )
    return " ".join(sentences)


def _unjudged(output: Output, standard: Output) -> tuple[str, ...]:
    """The endings of the quantities that cannot be judged, since the item is smaller than at the standard scale.

    Other solves change every quantity, which the empty ending matches. Another reference changes the errors and their
    orders, and fewer solves change only the fitted slopes.
    """
    if not output.cases <= standard.cases:
        return ("",)
    if not output.references <= standard.references:
        return ("error", "rate", "slope")
    return () if output.cases == standard.cases else ("slope",)


def read_paper(path: Path, scale: str, catalogue: Catalogue, account: Account) -> list[Output]:
    """Read the items of a paper at this scale, each with a note on how it differs from the printed one."""
    content = read_yaml(path)
    scaled = {
        each: _unfold(path, content, each, catalogue, account) for each in dict.fromkeys([scale, "standard", "full"])
    }
    return [
        replace(
            output,
            note=_note(output, scaled["full"][name], scale, name in account.items and account.items[name].ours),
            unjudged=_unjudged(output, scaled["standard"][name]) if scale == "smoke" else (),
        )
        for name, output in scaled[scale].items()
    ]
