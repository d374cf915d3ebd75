"""From a `Problem` to the best verified `Design`."""
