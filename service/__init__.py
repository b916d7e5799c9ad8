"""Lazaretto over HTTP and on the command line."""

VERSION = "0.1.0"
