"""The commands, in folders by subject. To add one, write its module and list it in `taskwave.cli.COMMANDS`."""
