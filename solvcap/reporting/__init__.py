"""Results become one list of exhibits, which is rendered to the terminal, a page and a workbook."""
