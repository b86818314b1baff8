"""The packaged tracker, which finds the beats of any recording."""
