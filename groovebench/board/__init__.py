"""The leaderboard: result records, their divisions and ranks, and their checks."""
