"""Thin routes. They read a body, hand it to the workers, and send what comes back."""
