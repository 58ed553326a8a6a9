"""What is asked of a labelling, as an objective and rows: the search and the bounds read both."""
