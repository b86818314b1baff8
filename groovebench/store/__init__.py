"""Keeping finished work, so that it is done again only when it has to be."""
