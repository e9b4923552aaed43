"""The summary page."""

from dataclasses import dataclass

from mortcause.report.chapters import CHAPTERS
from mortcause.report.exhibits import Finding, Text
from mortcause.report.wording import capital, escape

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
