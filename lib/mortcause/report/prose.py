"""Markdown cells and rich outputs, read as JupyterLab reads them, and reduced to what a PDF can show.

JupyterLab sets the mathematics aside, converts the rest to HTML as CommonMark with tables, and lets the browser
interpret any HTML that the text contained. The same steps are taken here. `templates/cells.lua` then hands the
HTML to pandoc.
"""

import base64
import mimetypes
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from urllib.parse import unquote, unquote_to_bytes

from bs4 import BeautifulSoup, Comment, Tag
from markdown_it import MarkdownIt
from PIL import Image

WORKS = re.findall(r"@\w+\{([^,\s]+),", (Path(__file__).parent / "templates/references.bib").read_text("utf-8"))
IMAGES = {"image/svg+xml": "svg", "image/png": "png", "image/jpeg": "jpg", "image/gif": "gif", "image/webp": "webp"}
PAGE_PIXELS = 720  # the width of the text in JupyterLab, roughly

MATHS = re.compile(
    r"""(?P<code>(?P<fence>`+|~~~+).*?(?P=fence))
    | (?P<dollar>\\{1,2}\$)
    | \$\$(?P<display>.+?)\$\$ | \\\\\[(?P<display2>.+?)\\\\\]
    | (?P<display3>\\begin\{(?P<environment>\w+\*?)\}.*?\\end\{(?P=environment)\})
    | \$(?!\d(?:\\.|[^$\\])*\s\$)  # but "$5 and $10" is money
      (?P<inline>(?:\\.|[^$\\\n]|\n(?!\s*\n))+) \$(?!\d)
    | \\\\\((?P<inline2>.+?)\\\\\)""",
    re.DOTALL | re.VERBOSE,
)
SET_ASIDE = r"@@(?P<formula>\d+)@@"
KEY = rf"(?<![\w@])@(?:(?:eq|fig|tbl|sec):[\w.-]*\w|(?:{'|'.join(WORKS)})(?![\w-]))"
REFERENCE = rf"\[[^][@]*{KEY}[^][]*\]|{KEY}(?: \[[^][@]*\])?"  # [@valter, p. 3] or @valter [p. 3]
LABEL = re.compile(r"\s*\{#([\w:.-]+)([^}]*)\}\s*$")  # ends a heading: {#sec:introduction .unnumbered}
HEADING = re.compile("^h[1-6]$")

KEPT = {"p", "br", "hr", "a", "img", "span", "div", "blockquote", "pre", "code", "ul", "ol", "li", "dl", "dt", "dd"}
KEPT |= {"b", "strong", "i", "em", "u", "s", "del", "mark", "sub", "sup", "table", "thead", "tbody", "tfoot", "tr"}
KEPT |= {"th", "td", "h1", "h2", "h3", "h4", "h5", "h6"}
RENAMED = {"font": "span", "kbd": "code", "tt": "code", "strike": "s", "ins": "u"}
RENAMED |= dict.fromkeys(["center", "details", "summary", "figure", "figcaption"], "div")
UNPRINTABLE = ["script", "iframe", "video", "audio", "object", "embed", "canvas", "svg", "math", "form", "input"]
ATTRIBUTES = {"href", "title", "src", "alt", "width", "colspan", "rowspan", "start", "align"}

_commonmark = MarkdownIt("commonmark").enable(["table", "strikethrough"])


@dataclass
class Prose:
    """The HTML of one cell or output, and a sentence on each thing in it that the report cannot show."""

    soup: BeautifulSoup
    faults: list[str] = field(default_factory=list)

    @classmethod
    def from_markdown(cls, source: str) -> "Prose":
        formulas: list[re.Match[str]] = []

        def set_aside(match: re.Match[str]) -> str:
            if match["code"]:
                return match[0]
            formulas.append(match)
            return f"@@{len(formulas) - 1}@@"

        prose = cls.from_html(_commonmark.render(MATHS.sub(set_aside, source)))
        prose._mark_formulas_and_references(formulas)
        return prose

    @classmethod
    def from_html(cls, html: str) -> "Prose":
        prose = cls(BeautifulSoup(html, "html.parser"))
        prose._drop_the_unprintable()
        prose._apply_style_sheets()
        for caption in prose.soup.find_all("caption"):  # the report numbers only a chapter's own exhibits
            if table := caption.find_parent("table"):
                caption.name = "b"
                table.insert_before(caption.wrap(prose.soup.new_tag("p")))
        for tag in prose.soup.find_all(True):
            prose._simplify(tag)
        return prose

    @property
    def headings(self) -> list[Tag]:
        return list(self.soup.find_all(HEADING))

    @property
    def cites(self) -> bool:
        """Whether it cites a work of the bibliography."""
        titles = [str(link["title"]) for link in self.soup.find_all("a", title=True)]
        return any(
            re.fullmatch(REFERENCE, title) and set(re.findall(r"@([\w-]+)", title)) & {*WORKS} for title in titles
        )

    def html(self) -> str:
        for code in self.soup.find_all("code"):  # pandoc would curl the quotation marks in it
            code.attrs.setdefault("data-text", code.get_text())
        return str(self.soup)

    def save_images(self, stem: Path, attachments: Mapping[str, Mapping[str, str]], folders: list[Path]) -> None:
        """Copy each image to a file that starts with `stem`. One on the disk must lie within one of the `folders`."""
        for count, image in enumerate(self.soup.find_all("img")):
            source = str(image.get("src", ""))
            try:
                kind, content = _image(source, attachments, folders)
                if kind != "image/svg+xml":  # a file's ending may not be that of its format
                    kind = Image.open(BytesIO(content)).get_format_mimetype() or ""
            except (OSError, ValueError):  # it cannot be read or decoded
                kind, content = "", b""
            if kind in IMAGES:
                path = stem.with_name(f"{stem.name}_{count}.{IMAGES[kind]}")
                path.write_bytes(content)
                image["src"] = f"{path.parent.name}/{path.name}"
            else:
                self.faults.append(
                    f'the image "{source[:60]}" is left out. Paste it into the cell, or keep it in the study\'s folder '
                    "as a PNG, JPEG, GIF or SVG file."
                )
                image.replace_with(str(image.get("alt", "")))

    def _drop_the_unprintable(self) -> None:
        while tag := self.soup.find(_is_unprintable):
            what = "Mermaid diagram" if tag.name == "code" else f"HTML element <{tag.name}>"
            self.faults.append(f"its {what} cannot be printed, and is left out. Use text or an image in its place.")
            tag.decompose()

    def _apply_style_sheets(self) -> None:
        """A styled table gives its colours by the ids of its cells."""
        for sheet in self.soup.find_all("style"):
            by_id = {f"#{tag['id']}": tag for tag in self.soup.select("[id]")}
            for selectors, declarations in re.findall(r"([^{}]+)\{([^{}]*)\}", "".join(map(str, sheet.contents))):
                for tag in filter(None, (by_id.get(name.strip()) for name in selectors.split(","))):
                    tag["style"] = f"{declarations};{tag.get('style', '')}"
            sheet.decompose()

    def _simplify(self, tag: Tag) -> None:
        """Keep of an element only what both the PDF and the web page can show, and nothing that could run."""
        style = dict(re.findall(r"([\w-]+)\s*:\s*([^;]*[^;\s])", str(tag.get("style", ""))))
        colours = {"color": style.get("color", tag.get("color")), "background-color": style.get("background-color")}
        is_box = "alert" in tag.get_attribute_list("class")
        tag.name = RENAMED.get(tag.name, tag.name)
        tag.attrs = {name: value for name, value in tag.attrs.items() if name in ATTRIBUTES}
        if tag.name not in KEPT:
            tag.unwrap()
        elif is_box and tag.name == "div":
            tag["class"] = "finding"
        elif tag.name in ("td", "th"):
            is_number = re.fullmatch(r"[-+−]?[\d,. ]*\d%?", tag.get_text().strip())
            tag["align"] = style.get("text-align") or tag.get("align") or ("right" if is_number else "left")
        if width := re.fullmatch(r"(\d+)(px|%|)", str(tag.attrs.pop("width", ""))):
            tag["width"] = f"{min(100, int(width[1]) / (1 if width[2] == '%' else PAGE_PIXELS / 100)):.0f}%"
        for kind, colour in colours.items():
            if not colour:
                continue
            from matplotlib.colors import is_color_like, to_hex  # a slow import, for few reports

            can_have_it = tag.name in ("td", "th") or (tag.name, kind) == ("span", "color")
            if can_have_it and is_color_like(colour):
                tag["style"] = f"{tag.get('style', '')}{kind}: {to_hex(colour)};"
                tag["typst:text:fill" if kind == "color" else "typst:fill"] = f'rgb("{to_hex(colour)}")'
            else:
                self.faults.append(f"its colour {colour} is left out. The text is shown.")

    def _mark_formulas_and_references(self, formulas: list[re.Match[str]]) -> None:
        def as_typed(match: re.Match[str]) -> str:
            return formulas[int(match["formula"])][0] if int(match["formula"]) < len(formulas) else match[0]

        def element(match: re.Match[str]) -> Tag | str:
            if not match["formula"]:
                return self.soup.new_tag("a", href="#", title=match[0], string=match[0])
            if as_typed(match) == match[0]:
                return match[0]
            formula = formulas[int(match["formula"])]
            if formula["dollar"]:
                return "$"
            kind = str(formula.lastgroup)
            attributes = {"class": kind.rstrip("23"), "data-text": formula[kind].strip()}
            return self.soup.new_tag("code", attrs=attributes, string="formula")

        for tag in self.soup.find_all(True):
            tag.attrs = {name: re.sub(SET_ASIDE, as_typed, str(value)) for name, value in tag.attrs.items()}
        for text in self.soup.find_all(string=re.compile("@")):
            if isinstance(text, Comment):
                continue
            if text.find_parent(["code", "pre"]):
                text.replace_with(re.sub(SET_ASIDE, as_typed, text))
                continue
            pieces: list[Tag | str] = []
            end = 0
            for match in re.finditer(SET_ASIDE if text.find_parent("a") else f"{SET_ASIDE}|{REFERENCE}", text):
                pieces += [text[end : match.start()], element(match)]
                end = match.end()
            text.replace_with(*pieces, text[end:])


def take_label(heading: Tag) -> tuple[str, list[str]]:
    """Remove the label that ends a heading, bare or in a comment. Returns its id and classes."""
    for text in heading.find_all(string=LABEL):
        label = LABEL.search(text)
        assert label is not None
        text.replace_with(text[: label.start()])
        return label[1], re.findall(r"\.([\w-]+)", label[2])
    return "", []


def _image(source: str, attachments: Mapping[str, Mapping[str, str]], folders: list[Path]) -> tuple[str, bytes]:
    """The media type and the bytes of an image. The type is empty if the image is not to be had."""
    if inline := re.fullmatch(r"data:([^;,]*)([^,]*),(.*)", source, re.DOTALL):
        return inline[1], base64.b64decode(inline[3]) if "base64" in inline[2] else unquote_to_bytes(inline[3])
    if source.startswith("attachment:"):
        name = source.removeprefix("attachment:")
        kind, content = next(iter((attachments.get(name) or attachments.get(unquote(name)) or {"": ""}).items()))
        return kind, base64.b64decode(content)
    path = (folders[0] / unquote(source)).resolve()
    if path.is_file() and any(path.is_relative_to(folder.resolve()) for folder in folders):
        return mimetypes.MimeTypes().guess_type(path)[0] or "", path.read_bytes()
    return "", b""


def _is_unprintable(tag: Tag) -> bool:
    return tag.name in UNPRINTABLE or (tag.name == "code" and "language-mermaid" in tag.get_attribute_list("class"))
