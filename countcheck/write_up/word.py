"""A paper as a Word file."""

import io
import struct
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Inches, Pt, RGBColor

from ..charts import assets
from ..report.table_view import TableView
from .escaping import printable
from .paper import Figure, Paper

_TEXT_WIDTH = 16.0  # cm, on A4
_PICTURE_SCALE, _PIXELS_AN_INCH = 3, 110
_NARROWEST, _WIDEST = 6, 40  # characters that a column is given room for
_LONGEST_PROPERTY = 255


def as_word(paper: Paper) -> bytes:
    document = _blank(paper)
    document.add_heading(printable(paper.title), 0)
    if paper.author:
        document.add_paragraph(printable(paper.author))
    document.add_heading("Methods", 1)
    for heading, text in paper.methods:
        paragraph = document.add_paragraph()
        paragraph.add_run(f"{heading}. ").bold = True
        paragraph.add_run(printable(text))
    document.add_heading("Results", 1)
    for text in paper.results:
        document.add_paragraph(printable(text))
    for number, view in enumerate(paper.tables, 1):
        _add_table(document, number, view)
    for number, figure in enumerate(paper.figures, 1):
        _add_figure(document, number, figure)
    if paper.references:
        document.add_heading("References", 1)
    for text in paper.references:
        layout = document.add_paragraph(text).paragraph_format
        layout.left_indent, layout.first_line_indent, layout.space_after = Cm(0.6), Cm(-0.6), Pt(3)
    document.save(content := io.BytesIO())
    return content.getvalue()


def _blank(paper: Paper) -> Any:
    document = docx.Document()
    page, about = document.sections[0], document.core_properties
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = Cm((21 - _TEXT_WIDTH) / 2)
    about.title, about.author = (printable(each)[:_LONGEST_PROPERTY] for each in (paper.title, paper.author))
    about.comments = about.last_modified_by = ""
    for name, size in (("Title", 20), ("Heading 1", 14), ("Caption", 10)):
        document.styles[name].font.color.rgb, document.styles[name].font.size = RGBColor(0, 0, 0), Pt(size)
    document.styles["Caption"].font.bold = False
    return document


def _add_caption(document: Any, label: str, text: str) -> Any:
    paragraph = document.add_paragraph(style="Caption")
    paragraph.add_run(f"{label}. ").bold = True
    paragraph.add_run(printable(text))
    return paragraph.paragraph_format


def _add_table(document: Any, number: int, view: TableView) -> None:
    caption = _add_caption(document, f"Table {number}", view.label)
    caption.keep_with_next, caption.space_before, caption.space_after = True, Pt(14), Pt(4)
    rows = [[printable(cell) for cell in row] for row in (view.header, *view.rows)]
    lengths = [min(max(_NARROWEST, *map(len, column)), _WIDEST) + 2 for column in zip(*rows)]
    table = document.add_table(len(rows), len(lengths))
    table.autofit = False
    for column, length in zip(table.columns, lengths):
        column.width = Cm(_TEXT_WIDTH * length / sum(lengths))
    table.rows[0]._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
    for j, (row, texts) in enumerate(zip(table.rows, rows)):
        for cell, text, kind, column in zip(row.cells, texts, view.kinds, table.columns):
            cell.width, paragraph = column.width, cell.paragraphs[0]
            run, layout = paragraph.add_run(text), paragraph.paragraph_format
            run.bold, run.font.size = j == 0, Pt(9)
            layout.space_before = layout.space_after = Pt(1.5)
            layout.keep_with_next = j < len(rows) - 1 or bool(view.notes)
            layout.alignment = WD_ALIGN_PARAGRAPH.RIGHT if kind == "n" else WD_ALIGN_PARAGRAPH.LEFT
            _rule(cell, ["top"] * (j == 0) + ["bottom"] * (j in (0, len(rows) - 1)))
    document.add_paragraph().add_run(printable(" ".join(view.notes))).font.size = Pt(8.5)


def _rule(cell: Any, sides: list[str]) -> None:
    borders = OxmlElement("w:tcBorders")
    for side in sides:
        borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6", qn("w:color"): "000000"}))
    if sides:
        cell._tc.get_or_add_tcPr().append(borders)


def _add_figure(document: Any, number: int, figure: Figure) -> None:
    picture = assets.png(assets.without_caption(figure.spec), _PICTURE_SCALE)
    (pixels,) = struct.unpack(">I", picture[16:20])  # The width, from the PNG header.
    width = min(Inches(pixels / _PICTURE_SCALE / _PIXELS_AN_INCH), Cm(_TEXT_WIDTH))
    document.add_picture(io.BytesIO(picture), width)._inline.docPr.set("descr", printable(figure.caption))
    document.paragraphs[-1].paragraph_format.keep_with_next = True
    _add_caption(document, f"Figure {number}", figure.caption)
