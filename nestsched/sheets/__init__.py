"""A planner's spreadsheets: order lists and machine data in, lists of builds and parts out."""
