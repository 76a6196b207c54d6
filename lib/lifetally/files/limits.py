"""The sizes beyond which a file is refused."""

LINE_LENGTH = 65_536
"""Bytes of a line, or characters in UTF-16."""
COLUMNS = 500
TITLE_LINES = 100
"""Lines before the header."""
LINES_PER_ROW = 100
"""Lines of one row whose quoted cells hold line breaks."""
UNPACKED_BYTES = 64 * 10**9
PACKING_RATIO = 300
"""Unpacked to packed, once a file has unpacked to more than `TABLE_BYTES`."""
ARCHIVE_MEMBERS = 1_000
WORKBOOK_BYTES = 2 * 10**9
"""Of a workbook once unpacked. A sheet is read whole."""
SHEET_CELLS = 50_000_000
TABLE_BYTES = 10**9
"""Of a table that is read whole, once unpacked."""
