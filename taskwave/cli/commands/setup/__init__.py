"""Commands that connect a client and check the installation."""
