"""The parts of the page "Your data": reading an upload, analysing it, and showing both."""
