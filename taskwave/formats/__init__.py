"""Plan files of other tools, read into one neutral shape. Nothing here touches the store."""
