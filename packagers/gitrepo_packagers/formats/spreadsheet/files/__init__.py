"""The files that spreadsheets save, as grids of text: CSV, xlsx and ods."""
