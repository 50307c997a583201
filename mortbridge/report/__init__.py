"""The whole analysis as one page that opens offline. Importing this loads no plotting library."""

from mortbridge.report.writing import Report, write_report

__all__ = ["Report", "write_report"]
