"""The search for a whole floor: builds, loads and the crew. It changes builds with the tools of the LNS."""
