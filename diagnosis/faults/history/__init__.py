"""Evidence over time. A standing error never averages out, but the scatter around it does."""
