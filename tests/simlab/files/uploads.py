"""Files made up in memory, for the tests of reading."""

import io

import pytest

from simlab import read
from simlab.files.reading import Unsettled


def upload(content, name="data.txt"):
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    file.name = name
    return file


def parse(content, **options):
    return read(upload(content), **options)


def histories(data):
    return data.table()["history"].tolist()


def asked(content, **options):
    with pytest.raises(Unsettled) as caught:
        parse(content, **options)
    return caught.value


def workbook(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def table(*rows):
    return "".join(f"{row}\n" for row in rows)


def euring(ring, date, age, condition=8, circumstances="20", species="01860"):
    start = f"ZZA|A0|AB....{ring}|0|4|ZZ|{species}|{species}|N|0|M|U|F|F|{age}|{age}|U|--|--|-"
    end = f"0|----|ZZ01|+510000+0040000|0|{condition}|{circumstances}|0|4|00000|000|00000"
    return f"{start}|{date}|{end}"
