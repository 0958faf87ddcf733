"""A reader for each format, and what only readers use. `_formats` says which is called."""
