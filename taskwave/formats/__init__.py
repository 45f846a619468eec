"""Reading and writing plan files: other tools' formats, and our own export. Nothing here uses the store."""
