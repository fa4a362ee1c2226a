"""The page: a server on the planner's own computer, which calls the jobs and keeps their plans as run folders."""
