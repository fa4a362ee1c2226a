"""The MILPs: a logic-based Benders decomposition, and the paper's models."""
