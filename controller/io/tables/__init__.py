"""Reading a table as people save one: CSV or a workbook, with its header, numbers and degrees."""
