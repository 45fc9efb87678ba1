"""The analysis as a paper: Word, LaTeX or Markdown."""
