"""Readers for the exports of issue trackers, and for spreadsheets. An export may be filtered, so none is complete."""
