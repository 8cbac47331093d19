"""The one way to run engines: a plan says who enters when, and a portfolio runs it and streams the events."""
