"""What all compiled code shares: how it is compiled and cached, random numbers, the timing rule."""
