"""The packaged tracker's beat, bar and note networks, in torch and in NumPy."""
