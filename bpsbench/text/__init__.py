"""Text for people: the wording of messages, safe spreadsheet text, and safe writing of files."""
