"""Faster ways to compute the layers. A test holds each equal to the plain form."""
