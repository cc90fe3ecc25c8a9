"""The renderers, which show exhibits in the terminal, on the page and in the workbook."""
