"""Offline indicators, statistics, figures and reports."""
