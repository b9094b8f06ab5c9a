"""Control limits, operating modes and PCA, for tags that no balance covers."""
