"""The searches: large neighbourhood search (LNS), iterated local search (ILS), and NSGA-II on top of them."""
