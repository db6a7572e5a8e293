"""Plotly figures, free of Dash, shared by the pages and the reports."""
