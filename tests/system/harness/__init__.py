"""Peers for the system tests. They share no code with the server."""
