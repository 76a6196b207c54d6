"""The reports, the workbook and the charts. Each is a function of a results folder."""
