"""What the tests stand on: isolation, a scripted model, and the differences between the clients."""
