"""The leaderboard: entering it, its records, their checks, and the page."""
