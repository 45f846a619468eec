"""What the readers of lists, tables and spreadsheets share: which field means what, and how values are spelt."""
