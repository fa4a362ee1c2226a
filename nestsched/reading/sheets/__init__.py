"""Order lists, machine lists and progress files, in CSV and in workbooks."""
