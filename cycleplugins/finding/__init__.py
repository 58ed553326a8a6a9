"""From frames to their cycle: the choice of states, lag and m around an ordinary solve."""
