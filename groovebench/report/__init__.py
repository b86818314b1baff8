"""Tables, plots and the leaderboard."""
