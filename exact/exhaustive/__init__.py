"""Branch and bound over all sequences of builds. It keeps every rule for boxes, and takes only small instances."""
