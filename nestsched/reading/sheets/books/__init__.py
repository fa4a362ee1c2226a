"""The formats of workbooks, each read into plain pages of cells."""
