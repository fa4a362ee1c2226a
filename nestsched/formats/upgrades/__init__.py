"""What earlier releases stored, turned into the present form as it is read. Nothing else knows the old forms."""
