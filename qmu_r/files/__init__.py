"""Users' files in, arrays out. docs/files.md says what is read, and how."""
