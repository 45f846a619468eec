"""What every call must know about a plan that is shared through git. The rest is in `service/sharing/`.

Nothing here runs git, and a plan that is not shared loads this only while it is empty.
"""
