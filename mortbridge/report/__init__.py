"""The whole analysis as one page that opens offline. The browser draws its figures."""

from mortbridge.report.writing import Report, write_report

__all__ = ["Report", "write_report"]
