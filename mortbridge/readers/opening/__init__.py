"""From paths to sheets of cells: folders and archives, text, workbooks and R's files."""
