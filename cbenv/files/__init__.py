"""Reading and writing files: atomic writes, text, tables and stored arrays."""
