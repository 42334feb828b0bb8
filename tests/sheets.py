"""Workbooks for the tests of the readers."""

from io import BytesIO

from openpyxl import Workbook


def workbook(edit=None, **sheets):
    """A file with these rows on each sheet, after any `edit` of its first sheet."""
    book, file = Workbook(), BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book.worksheets[0])
    book.save(file)
    file.seek(0)
    return file
