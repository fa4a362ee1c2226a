"""The quick look at a long workbook must see each cell under its own header."""

from nestsched.reading.sheets.books.skimming import skimmed


def test_repeated_cells_count_and_repeated_columns_do_not():
    def cell(text, times=1):
        repeated = f' table:number-columns-repeated="{times}"' * (times > 1)
        return f"<table:table-cell{repeated}><text:p>{text}</text:p></table:table-cell>"

    two_empty = '<table:table-cell table:number-columns-repeated="2"/>'
    rows = [cell("a") + cell("b") + cell("c"), cell(5, 2) + cell(6), two_empty + cell(7)]
    sheet = '<table:table table:name="s"><table:table-column table:number-columns-repeated="2"/><table:table-column/>'
    (found,) = skimmed((sheet + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)).encode())
    assert list(found) == [(1, ["a", "b", "c"]), (2, ["5", "5", "6"]), (3, ["", "", "7"])]
