"""The dynamic programme over all subsets of the parts."""
