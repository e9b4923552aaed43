"""The summary page."""

from dataclasses import dataclass

import pandas as pd

from mortcause.report.chapters import CHAPTERS
from mortcause.report.exhibits import Finding, Table, Text
from mortcause.report.wording import PEOPLE, capital, escape

TOPICS = {"breakpoints": "Break points", "life_tables": "Life tables", "fitting": "Fit", "pricing": "Prices"}


@dataclass(frozen=True)
class Headline(Text):
    """A paragraph that opens with its topic and a link to its chapter."""

    chapter: str = ""

    def markdown(self) -> str:
        return f"**{TOPICS.get(self.chapter, capital(self.chapter))}** (@sec:{self.chapter}). {escape(self.text)}"


def headlines(findings: dict[str, Finding], unsupported: dict[str, str], simulated: bool) -> list[Text]:
    texts = {chapter: finding.summary for chapter, finding in findings.items()}
    texts |= {chapter: f"Not supported by the data. {reason}" for chapter, reason in unsupported.items()}
    warning = Text("The data are simulated, and no figure below describes a real population." * simulated)
    return [warning, *(Headline(texts[chapter], chapter=chapter) for chapter in CHAPTERS if chapter in texts)]


def key_figures(findings: dict[str, Finding]) -> Table:
    rows = {label: values for finding in findings.values() for label, values in finding.figures.items()}
    frame = pd.DataFrame.from_dict(rows, orient="index").rename(columns=lambda sex: capital(PEOPLE[sex]))
    reading = "gathers the main figures."
    return Table("key-figures", "Key figures", "", reading, frame.rename_axis("Measure").reset_index())
