"""What befalls an animal besides its death, a module a process. Start at `process.py`."""
