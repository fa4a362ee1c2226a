"""Mixed-integer models, and the two solvers behind them."""
