"""From the network's beliefs to what the operator reads: the action, its reasons, the season."""
