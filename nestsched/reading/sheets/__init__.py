"""Order lists and machine lists in CSV and xlsx."""
