"""Reads a list as the gateway would, and writes workbooks as office programs do."""

import io
from itertools import product
from types import SimpleNamespace

import pytest

from adapters.email import EmailAdapter
from adapters.telephone import clean_number
from gateway.config.list_reader import ListReader
from gateway.geo import Geography

CLEANERS = {"phone": str, "email": EmailAdapter.clean_address, "sms": clean_number}


def reader_at(*home):
    geography = Geography.load()
    return ListReader(CLEANERS, geography, frozenset().union(*map(geography.resolve, home)))


def read(path, data, home=("Saint Lucia",)):
    """It also checks that the copy which is kept for a restart serves the same people."""
    reader = reader_at(*home)
    sheet = reader.parse(path, data if isinstance(data, bytes) else data.encode())
    assert list(reader.parse(path, sheet.table.encode()).contacts) == list(sheet.contacts)
    said = {
        kind: [text.removeprefix(f"{path}: ") for text in getattr(sheet, kind)]
        for kind in ("mistakes", "warnings", "notes")
    }
    served = {each.name: [address for _, address in each.addresses] for each in sheet.contacts}
    return SimpleNamespace(contacts=list(sheet.contacts), served=served, **said)


def xlsx(sheets, merges=(), hidden=()):
    """`merges` are on the first sheet, each as its first and last row and column, from 0."""
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    for top, left, bottom, right in merges:
        book.worksheets[0].merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def ods(sheets, merges=(), hidden=()):
    pytest.importorskip("odf")
    from odf import opendocument, style, table

    book = opendocument.OpenDocumentSpreadsheet()
    unseen = style.Style(name="unseen", family="table")
    unseen.addElement(style.TableProperties(display="false"))
    book.automaticstyles.addElement(unseen)
    for name, rows in sheets.items():
        sheet = table.Table(name=name, **{"stylename": unseen} if name in hidden else {})
        spans = {(t, left): (b - t + 1, r - left + 1) for t, left, b, r in merges}
        covered = {
            at for t, left, b, r in merges for at in product(range(t, b + 1), range(left, r + 1))
        }
        for number, row in enumerate(rows):
            sheet.addElement(line := table.TableRow())
            for column, value in enumerate(row):
                if (number, column) in covered - spans.keys():
                    line.addElement(table.CoveredTableCell())
                else:
                    line.addElement(_ods_cell(value, *spans.get((number, column), (1, 1))))
            line.addElement(table.TableCell(numbercolumnsrepeated=1000))
        sheet.addElement(rest := table.TableRow(numberrowsrepeated=1_000_000))
        rest.addElement(table.TableCell(numbercolumnsrepeated=1024))
        book.spreadsheet.addElement(sheet)
        merges = ()
    book.write(saved := io.BytesIO())
    return saved.getvalue()


def _ods_cell(value, rows, columns):
    from odf import office, table, text

    spans = (
        {"numberrowsspanned": rows, "numbercolumnsspanned": columns} if rows * columns > 1 else {}
    )
    if value is None:
        return table.TableCell()
    if isinstance(value, int):
        return table.TableCell(valuetype="float", value=value, **spans)
    if not isinstance(value, str):
        return table.TableCell(valuetype="date", datevalue=value.isoformat(), **spans)
    cell = table.TableCell(valuetype="string", **spans)
    cell.addElement(comment := office.Annotation())
    comment.addElement(text.P(text="A comment is no part of its cell."))
    cell.addElement(line := text.P())
    line.addElement(
        text.A(href=f"mailto:{value}", text=value) if "@" in value else text.Span(text=value)
    )
    return cell
