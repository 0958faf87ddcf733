"""The questions that are asked of a chain, with a file or a folder for each."""
