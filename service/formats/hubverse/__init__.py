"""A forecast as the quantile table that hubverse forecast hubs take."""
