"""Reading a suite, and planning its runs."""
