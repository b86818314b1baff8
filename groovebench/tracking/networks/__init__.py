"""The tracker's beat, bar and note networks, in torch and in NumPy."""
