"""What a terminal is shown: text, tables, differences, reports and progress bars."""
